/* The stream that a source of AOO 2.0 is sending, which becomes a timed one for the engine. Each
 * has a time line of its own, since nothing tells exactly how it lies to the one before. */
#pragma once

#include "base/mpsc_queue.h"
#include "dialect/aoo2/sink/joiner.h"
#include "dialect/aoo2/sink/timing.h"
#include "dialect/aoo2/talk.h"

/* Begins as all zeros, but for its joiner. */
struct influx {
    bool is_open;
    bool is_playable;
    int32_t id, salt;
    struct format_message description; /* without the metadata */
    struct timing timing;
    struct joiner joiner;
    int32_t seq_shift; /* from theirs to ours; the engine fades a stream in that begins above 0 */
    double newest_at;
    int64_t newest_seq;  /* counted without wrapping */
    int64_t stamped_seq; /* the last with a time stamp; -1 before any */
    int32_t cues;

    enum { INFLUX_RUNS, INFLUX_STOPS, INFLUX_HAS_ENDED } state;
    int64_t stop_seq;
    double due; /* to end it if it stops; else to ask whether it has */
    int stop_requests;
};

/* In place of the stream before. Takes over the `struct early_packet`s. */
void influx_open(struct influx *influx, const struct talk *talk, const struct aoo2_packet *start,
                 struct fifo early);

/* Tells the engine of the format again. */
void influx_describe(const struct influx *influx, const struct talk *talk,
                     struct typed_data metadata);

void influx_take_data(struct influx *influx, const struct talk *talk, const struct aoo2_data *data);
void influx_take_stop(struct influx *influx, const struct talk *talk, int32_t seq);

/* Ends it with the blocks that have come. */
void influx_end(struct influx *influx, const struct talk *talk);

void influx_ask_again(struct influx *influx, const struct talk *talk,
                      const struct resend_message *resend);

/* Call it when `due` has come. */
void influx_service(struct influx *influx, const struct talk *talk);
