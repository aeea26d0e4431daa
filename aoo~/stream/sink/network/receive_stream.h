/* One stream on its way in: stores its blocks, chases the missing ones, and keeps its player's
 * schedule up to date. */
#pragma once

#include "stream/sink/network/cue_receiver.h"
#include "stream/sink/network/nack_scheduler.h"
#include "stream/sink/network/session_state.h"
#include "stream/sink/shared/shared_player.h"

struct receive_stream {
    struct receive_stream *older;
    struct session_state *state;
    int32_t salt;
    uint64_t serial, epoch;
    struct format_message description;
    struct extent_message extent;

    struct shared_player *player;
    struct playout_placement placement;
    bool is_placed;

    int64_t newest_seq; /* unwrapped; -1 before any */
    double newest_at;
    double resumed_at, held_seconds; /* when the last silence ended, and how late that block was */
    int64_t loss_checked_seq;
    struct nack_scheduler nacks;
    struct fec_solver *solver; /* made when it is first needed */
    double repair_at;          /* when a repair packet last came */
    struct cue_receiver cues;
    bool missed_its_start; /* cues from before we listened are not ours to ask for */
    uint8_t metadata[];
};

/* The path needs an input. NULL without memory or budget. */
struct receive_stream *receive_stream_create(struct session_state *state, int32_t salt,
                                             const struct format_message *format);

/* Its player fades out. */
void receive_stream_destroy(struct receive_stream *stream);

/* Cross-fades to a new player, made for the context's settings as they are now. */
void receive_stream_replace_player(struct receive_stream *stream);

/* From a frame's position until all that it needs can be sent: block, lag and look-ahead. */
double receive_stream_delay_seconds(const struct receive_stream *stream);

/* Applies what the playout scheduler knows. */
void receive_stream_place(struct receive_stream *stream);

/* `arrived` is earlier than now for a packet that had to wait for its format. */
void stream_input_take_data(struct receive_stream *stream, const struct data_message *data,
                            double arrived);
void stream_input_take_cue(struct receive_stream *stream, const struct cue_message *cue);
void stream_input_take_extent(struct receive_stream *stream, const struct extent_message *extent);

/* The seq on the wire has 31 bits; the nearest one with those bits is meant. */
int64_t receive_stream_unwrap(const struct receive_stream *stream, int32_t wire_seq);

/* Returns whether the fragment was new. A recovered one has not come as such. */
bool store(struct receive_stream *stream, int64_t seq, const struct data_message *data,
           double arrived, bool is_recovered);

/* The position at which the source can send this block. */
static inline double receive_stream_send_position(const struct receive_stream *stream, int64_t seq)
{
    const struct format_message *description = &stream->description;
    return description->origin + description->lag_seconds +
           (double)(seq + 1) * format_block_seconds(&description->format);
}

/* When all that has arrived will have been played. */
double receive_stream_played_out_at(const struct receive_stream *stream);
