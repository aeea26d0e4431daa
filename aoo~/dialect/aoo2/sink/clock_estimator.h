/* Estimates the clock of an AOO 2.0 source, which the engine needs and which that source does not
 * send. Each receive stream has one estimator. Network thread.
 *
 * The source's timestamps only count samples from the start of the stream, so they drift from any
 * real clock. Its pongs carry a wall clock, which may jump. So the clock that the engine is given
 * is based on our own: a block was captured when the fastest packets would have delivered it, minus
 * the one-way delay, which pongs measure. A jump of the source's wall clock then moves no audio. */
#pragma once

#include "time/arrival_estimator.h"
#include "time/clock_offset.h"
#include "wire/message.h"

/* The one-way delay is the least of this many seconds. When the route gets longer, the delay must
 * not rise before the arrival estimate does, or the audio would seem older than it is, and play
 * early. */
enum { AOO2_DELAY_WINDOWS = 4 };

/* Begins as all zeros. */
struct aoo2_clock_estimator {
    struct arrival_estimator arrival;
    double position; /* at which the newest block could be sent */

    struct clock_offset offset; /* from their wall clock to our clock */
    double wall_offset;
    /* The time is on their wall clock, and is used until a pong arrives. */
    double start_position, start_time;

    /* The fastest pong of each of the last seconds, newest first. */
    struct aoo2_pong_transit {
        double left, arrived;
    } fastest[AOO2_DELAY_WINDOWS];
    double second_began;
};

/* Call it when a stream's `start` arrives, which was sent at this position and at this time of the
 * source's wall clock. */
void aoo2_clock_estimator_begin(struct aoo2_clock_estimator *estimator, double position,
                                double their_time, double now);

/* Call it for each block that is newer than all before it. Returns false if its position is
 * implausible. */
bool aoo2_clock_estimator_take_block(struct aoo2_clock_estimator *estimator, double position,
                                     double now);

/* Converts the pong's `received` and `answered` from the source's wall clock to our clock. Returns
 * false if the times are impossible. */
bool aoo2_clock_estimator_take_pong(struct aoo2_clock_estimator *estimator,
                                    struct ping_message *pong, double now);

struct source_clock aoo2_clock_estimator_clock(const struct aoo2_clock_estimator *estimator,
                                               uint64_t timeline);
