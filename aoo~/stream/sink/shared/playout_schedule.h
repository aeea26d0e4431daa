/* When a stream is to be played. The network thread works the schedule out and posts it; the audio
 * thread reads the latest one. Neither waits. */
#pragma once

#include "stream/sink/shared/triple_buffer.h"
#include "time/line.h"

#include <stdbool.h>
#include <stdint.h>

struct playout_schedule {
    bool is_known;          /* false until a packet has been timed */
    struct line output;     /* from a frame's position to our time of playing it */
    double buffer_seconds;  /* how long the fastest packets wait before they are played */
    bool must_not_be_early; /* it plays in sync with other sinks */
    int64_t end_frame;      /* INT64_MAX while the stream goes on */
    bool is_cut;            /* it ends without a fade, so the sink has to add one */

    /* For EVENT_TIME. */
    struct line captured; /* from a position to the source's wall clock */
    double wall_offset;   /* from our time to our wall clock */
    double stamp_seconds; /* between two such events; 0 for none */

    /* For a recorder. */
    struct line captured_here; /* from a position to our time of its capture, or else its arrival */
    bool can_resend;
};

struct schedule_box {
    struct playout_schedule copies[3];
    struct triple_buffer turns;
};

static inline void schedule_box_init(struct schedule_box *box)
{
    triple_buffer_init(&box->turns);
    box->copies[box->turns.reading] = (struct playout_schedule){.end_frame = INT64_MAX};
}

static inline void schedule_box_post(struct schedule_box *box,
                                     const struct playout_schedule *schedule)
{
    box->copies[box->turns.writing] = *schedule;
    triple_buffer_publish(&box->turns);
}

/* Valid until the next call. */
static inline const struct playout_schedule *schedule_box_read(struct schedule_box *box)
{
    return &box->copies[triple_buffer_latest(&box->turns)];
}
