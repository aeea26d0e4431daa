/* Makes up the clock that AOO 2.0's sources do not tell.
 *
 * Their time stamps only count samples from the stream's start, and so drift from any real clock;
 * and their pongs carry a wall clock, which may jump. So the clock that the engine is told of is
 * our own. A block was captured when the fastest packets would have brought it, less their time on
 * the way, which pongs tell. A jump of their wall clock then moves no audio. */
#pragma once

#include "time/arrival_estimator.h"
#include "time/clock_offset.h"
#include "wire/message.h"

/* On a longer route, pongs must not show the longer way before the arrivals do: the audio would
 * seem older than it is, and play early. */
enum { PASSAGE_WINDOWS = 4 };

/* Begins as all zeros. */
struct timing {
    struct arrival_estimator arrival;
    double position; /* at which the newest block could be sent */

    struct clock_offset offset; /* from their wall clock to our clock */
    double wall_offset;
    double start_position, start_time; /* on their wall clock; it has to do until a pong comes */

    /* The fastest pong of each of the last seconds, newest first. */
    struct passage {
        double left, came;
    } fastest[PASSAGE_WINDOWS];
    double second_began;
};

/* A stream's `start` has come, which was sent at this position and this time of their wall clock.
 */
void timing_begin(struct timing *timing, double position, double their_time, double now);

/* A block newer than all before it has come. Returns false for a stray. */
bool timing_take_block(struct timing *timing, double position, double now);

/* `received` and `answered` are on their wall clock, and are moved to ours. Returns false if the
 * times cannot be true. */
bool timing_take_pong(struct timing *timing, struct ping_message *pong, double now);

struct source_clock timing_clock(const struct timing *timing, uint64_t timeline);
