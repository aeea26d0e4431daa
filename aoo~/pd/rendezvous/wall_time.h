/* What the wall clock shows at Pd's logical time. Pd runs its ticks in bursts, so two readings lie
 * as far apart as they do logically only after smoothing. Begins as all zeros. */
#pragma once

struct wall_time {
    double read_at; /* logical time */
    double seconds; /* since 1970, then */
    int reading_count;
};

/* Call it every few ms. */
void wall_time_follow(struct wall_time *time);

double wall_time_smooth_seconds(const struct wall_time *time);
