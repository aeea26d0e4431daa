/* Takes the place of a sound card's clock for a file: says when each period is due. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* A longer stall is not made up for. The objects need room for so much audio. */
enum { PACER_CATCH_UP_MS = 3000 };

struct pacer {
    double start_seconds, period_seconds;
    int64_t periods;
};

/* About 5 ms, in whole blocks of the default size. */
int pacer_period_frames(int rate_hz);

struct pacer pacer_begin(int rate_hz);

/* Sleeps until the next period is due, and returns that time, for aoot_set_process_time(). After a
 * stall the periods come faster until they are in time again. */
double pacer_wait(struct pacer *pacer);

/* For how long the last period has been due. */
double pacer_behind_seconds(const struct pacer *pacer);

/* Whether to begin anew instead. */
bool pacer_is_far_behind(const struct pacer *pacer);
