/* Steers the speed at which a player reads its stream, so that the stream stays on schedule. The
 * measured ratio of the clocks gives most of that speed; the servo corrects the remaining error,
 * and smooths both. For the sink's audio thread. */
#pragma once

struct servo {
    double speed; /* seconds of the stream for each second of our sound card; about 1 */
};

/* `behind_seconds` is how far the reading lags its place. Returns the speed for the next
 * `seconds`. */
double servo_steer(struct servo *servo, double clock_ratio, double behind_seconds, double seconds);
