/* One stream on its way in: stores its blocks, chases the missing ones, and keeps its voice's
 * schedule up to date. */
#pragma once

#include "stream/sink/chaser.h"
#include "stream/sink/cue_inbox.h"
#include "stream/sink/path.h"

struct inflow {
    struct inflow *older;
    struct path *path;
    int32_t salt;
    uint64_t serial, epoch;
    struct format_message description;
    struct extent_message extent;

    struct voice *voice;
    struct placement placement;
    bool is_placed;

    int64_t newest_seq; /* unwrapped; -1 before any */
    double newest_at;
    double resumed_at, held_seconds; /* when the last silence ended, and how late that block was */
    int64_t loss_checked_seq;
    struct chaser chaser;
    struct solver *solver; /* made when it is first needed */
    double repair_at;      /* when a repair packet last came */
    struct cue_inbox cues;
    bool missed_its_start; /* cues from before we listened are not ours to ask for */
    uint8_t metadata[];
};

/* The path needs a track. NULL without memory or budget. */
struct inflow *inflow_create(struct path *path, int32_t salt, const struct format_message *format);

/* Its voice fades out. */
void inflow_destroy(struct inflow *inflow);

/* Cross-fades to a new voice, made for the desk's settings as they are now. */
void inflow_revoice(struct inflow *inflow);

/* From a frame's position until all that it needs can be sent: block, lag and look-ahead. */
double inflow_delay_seconds(const struct inflow *inflow);

/* Applies what the timekeeper knows. */
void inflow_place(struct inflow *inflow);

/* `arrived` is earlier than now for a packet that had to wait for its format. */
void inflow_take_data(struct inflow *inflow, const struct data_message *data, double arrived);
void inflow_take_cue(struct inflow *inflow, const struct cue_message *cue);
void inflow_take_extent(struct inflow *inflow, const struct extent_message *extent);

/* The seq on the wire has 31 bits; the nearest one with those bits is meant. */
int64_t inflow_unwrap(const struct inflow *inflow, int32_t wire_seq);

/* Returns whether the fragment was new. A recovered one has not come as such. */
bool inflow_store(struct inflow *inflow, int64_t seq, const struct data_message *data,
                  double arrived, bool is_recovered);

/* The position at which the source can send this block. */
static inline double inflow_send_position(const struct inflow *inflow, int64_t seq)
{
    const struct format_message *stream = &inflow->description;
    return stream->origin + stream->lag_seconds +
           (double)(seq + 1) * format_block_seconds(&stream->format);
}

/* When all that has arrived will have been played. */
double inflow_played_out_at(const struct inflow *inflow);
