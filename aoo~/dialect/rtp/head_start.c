#include "dialect/rtp/head_start.h"

#include "base/numbers.h"

/* Less is an ordinary burst, or the backlog of a stall, and must not add to the latency. */
static const double LEAST_SECONDS = 0.12, MOST_SECONDS = 2;

/* A burst is over after this pause. A usual latency can spare as much at the start of a stream. */
static const double PAUSE_SECONDS = 8e-3;

static const double GROWING_SECONDS = 1, STRAY_SECONDS = 2.5;

/* The pace is a little slow, and early packets correct it. So it follows the sender's clock. */
static const double PACE = 1 + 200e-6;

static void measure(struct head_start *start, double wait, double arrived)
{
    start->seconds = clamp(wait, start->seconds, MOST_SECONDS);
    start->decide_at = lesser(arrived + PAUSE_SECONDS, start->began_at + start->seconds / 2);
    if (start->seconds < LEAST_SECONDS) return;
    start->state = HEAD_START_FOUND;
    start->seconds += arrived - start->origin;
    start->origin = arrived;
}

double head_start_note(struct head_start *start, uint32_t end_timestamp, int frames, int rate_hz,
                       double arrived)
{
    if (start->state == HEAD_START_UNKNOWN)
        *start = (struct head_start){HEAD_START_MEASURING, .began_at = arrived,
                                     .timestamp = end_timestamp, .origin = arrived};
    else if (start->state == HEAD_START_MEASURING)
        start->audio_seconds += (double)frames / rate_hz;
    const double elapsed = arrived - start->origin;
    double offset = start->offset + PACE * (int32_t)(end_timestamp - start->timestamp) / rate_hz;

    /* One packet that is far off is a stray; the second in a row is believed. */
    const bool is_far_off = fabs(offset - elapsed) > STRAY_SECONDS;
    if (is_far_off) offset = elapsed + start->seconds;
    start->has_stray = is_far_off && !start->has_stray;
    if (start->has_stray) return offset;

    if (start->state == HEAD_START_MEASURING) {
        /* It takes audio: after a few old packets, the timestamps alone leap ahead too. */
        measure(start, lesser(offset, start->audio_seconds) - elapsed, arrived);
    } else {
        if (arrived < start->began_at + GROWING_SECONDS)
            start->seconds = clamp(offset - elapsed, start->seconds, MOST_SECONDS);
        offset = lesser(offset, elapsed + start->seconds);
    }
    start->timestamp = end_timestamp;
    return start->offset = offset;
}

double head_start_due(struct head_start *start, double offset, double now)
{
    if (start->state == HEAD_START_MEASURING && now < start->decide_at) return start->decide_at;
    if (start->state == HEAD_START_MEASURING) start->state = HEAD_START_NONE;
    return start->state == HEAD_START_FOUND ? start->origin + offset : now;
}
