/* The stream that one AOO 2.0 source is sending us, translated into format, data, cue and extent
 * messages for the engine. Each stream gets a time line of its own, since AOO 2.0 does not say
 * exactly how it relates to the one before. Network thread. */
#pragma once

#include "base/mpsc_queue.h"
#include "dialect/aoo2/io.h"
#include "dialect/aoo2/sink/clock_estimator.h"
#include "dialect/aoo2/sink/reassembler.h"

/* Begins as all zeros, except for its reassembler's `used_bytes`. */
struct aoo2_receive_stream {
    bool is_open;
    bool is_playable;
    int32_t id;                        /* AOO 2.0's stream id */
    int32_t salt;                      /* the engine's */
    struct format_message description; /* without the metadata */
    struct aoo2_clock_estimator estimator;
    struct aoo2_reassembler reassembler;
    int32_t seq_shift; /* added to their seqs: 1 makes the engine fade the stream in */
    double newest_at;
    int64_t newest_seq; /* counted without wrapping */
    bool has_stamped_seq;
    int64_t stamped_seq; /* of the last block that had a timestamp */
    int32_t cues;        /* how many have been delivered */

    /* It is stopping between the `stop` packet and the end, while late blocks may still arrive. */
    enum { AOO2_STREAM_RUNNING, AOO2_STREAM_STOPPING, AOO2_STREAM_ENDED } state;
    int64_t stop_seq;
    double due; /* when to call aoo2_receive_stream_service() */
    int stop_requests;
};

/* Ends the previous stream, and begins this one. Takes ownership of `pending`, a list of struct
 * aoo2_pending_packet. */
void aoo2_receive_stream_open(struct aoo2_receive_stream *stream, const struct aoo2_io *io,
                              const struct aoo2_packet *start, struct fifo pending);

/* Delivers the format to the engine again. */
void aoo2_receive_stream_deliver_format(const struct aoo2_receive_stream *stream,
                                        const struct aoo2_io *io, struct typed_data metadata);

void aoo2_receive_stream_take_data(struct aoo2_receive_stream *stream, const struct aoo2_io *io,
                                   const struct aoo2_data *data);

/* `seq` is the packet's `stop_seq`. */
void aoo2_receive_stream_take_stop(struct aoo2_receive_stream *stream, const struct aoo2_io *io,
                                   int32_t seq);

/* Tells the engine that the stream ends after the blocks that are known. */
void aoo2_receive_stream_end(struct aoo2_receive_stream *stream, const struct aoo2_io *io);

/* Translates the engine's resend request, and sends it. */
void aoo2_receive_stream_request_resend(struct aoo2_receive_stream *stream,
                                        const struct aoo2_io *io,
                                        const struct resend_message *resend);

/* Call it at `due`. It ends a stream that is stopping, and asks the source of a silent one whether
 * its `stop` was lost. */
void aoo2_receive_stream_service(struct aoo2_receive_stream *stream, const struct aoo2_io *io);
