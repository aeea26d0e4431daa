/* The stream that we are sending to one AOO 2.0 sink. It translates the engine's format, data, cue
 * and extent messages into that dialect's packets, with the same seqs. Each sink's session has one.
 * Network thread. */
#pragma once

#include "base/bucket.h"
#include "dialect/aoo2/io.h"
#include "dialect/aoo2/source/section_store.h"

/* How many cues at the start of a stream are tracked: the width of `first_cues`. */
enum { AOO2_FIRST_CUES = 64 };

/* Begins as all zeros. */
struct aoo2_send_stream {
    bool is_open;
    bool is_unplayable;                /* AOO 2.0 cannot play its format */
    int32_t salt;                      /* the engine's */
    int32_t id;                        /* AOO 2.0's stream id */
    struct format_message description; /* without the metadata */
    struct extent_message extent;
    int32_t first_seq, next_seq;
    struct aoo2_section_store sections;
    uint64_t first_cues; /* a bit for each of the first AOO2_FIRST_CUES that the engine has sent */
    struct bucket resent_sections; /* limits the rate of resent fragments of sections */
};

/* Replaces the previous stream. The id begins as the salt; the session may change it. */
void aoo2_send_stream_open(struct aoo2_send_stream *stream, const struct aoo2_io *io,
                           const struct message *format);

/* Releases the stream. Its id and the rate limit are kept. */
void aoo2_send_stream_close(struct aoo2_send_stream *stream);

static inline bool aoo2_send_stream_carries(const struct aoo2_send_stream *stream, int32_t salt)
{
    return stream->is_open && stream->salt == salt;
}

/* Whether its last block has been sent. */
bool aoo2_send_stream_is_over(const struct aoo2_send_stream *stream);

/* These take only messages that have this stream's salt. */
void aoo2_send_stream_send_start(struct aoo2_send_stream *stream, const struct aoo2_io *io,
                                 const struct format_message *format);
void aoo2_send_stream_send_data(struct aoo2_send_stream *stream, const struct aoo2_io *io,
                                const struct data_message *data);
void aoo2_send_stream_take_cue(struct aoo2_send_stream *stream, const struct aoo2_io *io,
                               const struct cue_message *cue);
void aoo2_send_stream_take_extent(struct aoo2_send_stream *stream, const struct aoo2_io *io,
                                  const struct extent_message *extent);

/* `id` may be that of another stream, so that a sink gives up on one that we do not know. */
void aoo2_send_stream_send_stop(const struct aoo2_send_stream *stream, const struct aoo2_io *io,
                                int32_t id);

/* Answers a resend request: sends the fragments that hold only a section, and asks the engine for
 * the audio. */
void aoo2_send_stream_resend(struct aoo2_send_stream *stream, const struct aoo2_io *io,
                             const struct resend_message *resend);
