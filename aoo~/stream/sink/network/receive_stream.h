/* One stream of a source, from its format until it has been played: its state, its player, and that
 * player's schedule. stream_input.h feeds it with packets, and stream_nacks.h asks for those that
 * are missing. For the network thread. */
#pragma once

#include "stream/sink/network/cue_receiver.h"
#include "stream/sink/network/fec_decoder.h"
#include "stream/sink/network/nack_scheduler.h"
#include "stream/sink/network/session_state.h"
#include "stream/sink/shared/shared_player.h"

struct receive_stream {
    struct receive_stream *older; /* in its session's list */
    struct session_state *state;  /* of that session */
    int32_t salt;
    uint64_t serial; /* the sink's own number for it */
    uint64_t epoch;  /* it is on the source's present time line while this equals the session's */
    struct format_message description;
    struct extent_message extent;

    struct shared_player *player;
    struct playout_placement placement;
    bool is_placed; /* `placement` is known */

    int64_t newest_seq; /* unwrapped; -1, the one before the first, until a block has come */
    double newest_at;
    double resumed_at;        /* when packets came again after the last stall */
    double held_seconds;      /* how late the first of those was */
    int64_t loss_checked_seq; /* see stream_loss.h */
    struct nack_scheduler nacks;
    struct fec_decoder fec;
    double repair_at; /* when a repair packet last came */
    struct cue_receiver cues;
    bool missed_its_start; /* then the cues from before we listened are not asked for */
    uint8_t metadata[];
};

/* The session must have an input. NULL without memory or budget. */
struct receive_stream *receive_stream_create(struct session_state *state,
                                             struct sink_context *context, int32_t salt,
                                             const struct format_message *format);

/* Its player fades out. */
void receive_stream_destroy(struct receive_stream *stream, struct sink_context *context);

/* Cross-fades to a new player, which is made for the sink's present settings. */
void receive_stream_replace_player(struct receive_stream *stream, struct sink_context *context);

/* From a frame's position until all that it needs can be sent: block, lag and look-ahead. */
double receive_stream_delay_seconds(const struct receive_stream *stream);

/* Asks the playout scheduler for a new `placement`. The player does not hear of it yet. */
void receive_stream_update_placement(struct receive_stream *stream,
                                     const struct sink_context *context);

/* Gives the player the present placement and extent. */
void receive_stream_post_schedule(const struct receive_stream *stream,
                                  const struct sink_context *context);

/* Does both, and replaces the player if it now needs a larger ring. */
void receive_stream_place(struct receive_stream *stream, struct sink_context *context);

/* The seq on the wire has 31 bits. Returns the full seq with those bits that is nearest the newest.
 */
int64_t receive_stream_unwrap(const struct receive_stream *stream, int32_t wire_seq);

/* The position at which the source can send this block. */
static inline double receive_stream_send_position(const struct receive_stream *stream, int64_t seq)
{
    const struct format_message *description = &stream->description;
    return description->origin + description->lag_seconds +
           (double)(seq + 1) * format_block_seconds(&description->format);
}

/* A source that has gone on to another time line has nothing left of the old one. */
static inline bool receive_stream_can_resend(const struct receive_stream *stream,
                                             const struct sink_context *context)
{
    return context->settings.resend && !stream->description.cannot_resend &&
           stream->epoch == stream->state->epoch;
}

/* A recorder fetches the end of a stream seconds after it was sent. Those blocks are the newest,
 * but how late they are says nothing about the path. */
static inline bool receive_stream_is_backlog(const struct receive_stream *stream,
                                             const struct sink_context *context)
{
    return context->shared->is_recording && stream->extent.end != STREAM_GOES_ON &&
           stream->is_placed;
}

/* When all that has arrived will have been played. */
double receive_stream_played_out_at(const struct receive_stream *stream);
