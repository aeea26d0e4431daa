/* Adds up a source's streams, which may overlap or leave gaps, into the one run of frames that RTP
 * carries. Frames count along the source's time line. */
#pragma once

#include "codec/codec.h"
#include "wire/message.h"

enum { BLEND_STREAMS = 8 };

/* One of the engine's streams, until all its frames have come. */
struct blend_stream {
    struct decoder *decoder; /* NULL if the place is free */
    struct format format;
    int32_t salt, next_seq;
    int64_t origin_frame, end_frame;
    int64_t tail_frames;
    uint8_t *bytes;
    struct planes block;
};

/* Begins as all zeros. */
struct blend {
    int rate_hz, channels, capacity_frames;
    struct planes ring;
    int64_t next_frame; /* to be taken */
    int64_t end_frame;  /* of all that has been added, and of any silence after it */
    struct blend_stream streams[BLEND_STREAMS];
};

/* Drops all that it holds, and goes on at `frame`, for streams with this rate and these channels.
 * False without memory. */
bool blend_begin(struct blend *blend, const struct format *format, int64_t frame);
void blend_release(struct blend *blend);

/* Whether any stream has yet to bring all its frames. */
bool blend_is_open(const struct blend *blend);

struct blend_stream *blend_find(struct blend *blend, int32_t salt);

/* The frame with which a stream's audio begins. */
int64_t blend_first_frame(const struct format_message *format);

/* Adds a stream. If it comes too late for its place, it is put off. */
void blend_open(struct blend *blend, int32_t salt, const struct format_message *format);

/* The frame that the fragment's block reaches to. It must be within the capacity to be added. */
int64_t blend_reach(const struct blend_stream *stream, const struct fragment *fragment);
void blend_add(struct blend *blend, struct blend_stream *stream, const struct data_message *data);

void blend_end(struct blend *blend, int32_t salt, const struct extent_message *extent);

/* The frames before this one are final. */
int64_t blend_ready_frame(const struct blend *blend);

void blend_take(struct blend *blend, struct planes into, int frames);
