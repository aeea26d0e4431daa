/* How far the recorder has read a stream, and conversions between the stream and its take. A
 * `frame` is one of the take, and a `position` one of the stream, in frames. For the control
 * thread. */
#pragma once

#include "stream/sink/recording/track_table.h"
#include "stream/sink/shared/shared_player.h"
#include "time/servo.h"

struct recorded_stream {
    /* The first player has the decoder and the resampler. If the network side replaces it, the
     * latest has the ring and the schedule. */
    struct shared_player *first, *latest;
    const struct playout_schedule *schedule;
    bool is_released;

    /* For the owner to set. */
    struct track *track;
    double settled_at;      /* until then the clocks of its source are still being learnt */
    bool is_abandoned;      /* its source has restarted, so nothing more will come */
    int64_t followed_frame; /* where the next stream of its track begins; INT64_MAX if none has */

    bool has_begun, is_done;
    int64_t begin_seq, next_seq;
    int64_t end_seq; /* INT64_MAX until it is known that no block from here on will come */
    int64_t begin_frame, frame; /* the first and the next */
    double buffered_frames;     /* in the resampler, ahead of the position */
    struct servo servo;
    bool is_in_gap;
    int64_t gap_frame;
};

static inline const struct format *cursor_format(const struct recorded_stream *stream)
{
    return &stream->first->config.description.format;
}

/* The place on the source's time line. */
static inline double cursor_seconds_of(const struct recorded_stream *stream, double position)
{
    return stream->first->config.description.origin + position / cursor_format(stream)->rate_hz;
}

static inline double cursor_position_at(const struct recorded_stream *stream, struct line placement,
                                        double take_seconds)
{
    return (line_at(line_inverse(placement), take_seconds) - cursor_seconds_of(stream, 0)) *
           cursor_format(stream)->rate_hz;
}

static inline double cursor_position_of(const struct recorded_stream *stream, int64_t seq)
{
    return (double)seq * cursor_format(stream)->block_frames;
}

static inline int64_t cursor_block_at(const struct recorded_stream *stream, double position)
{
    return floor_int64(position / cursor_format(stream)->block_frames);
}

static inline double cursor_position(const struct recorded_stream *stream)
{
    return cursor_position_of(stream, stream->next_seq) - stream->buffered_frames;
}

static inline double cursor_step(const struct recorded_stream *stream)
{
    return stream->servo.speed * cursor_format(stream)->rate_hz / stream->track->shape.rate_hz;
}

static inline int64_t cursor_frame_of(const struct recorded_stream *stream, double position)
{
    return stream->frame +
           floor_int64((position - cursor_position(stream)) / cursor_step(stream) + 0.5);
}
