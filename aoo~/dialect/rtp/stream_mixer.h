/* Mixes a source's streams, which may overlap or leave gaps, into the one continuous run of frames
 * that RTP carries. Frames are counted along the source's time line. Each packetizer has one, on
 * the network thread. */
#pragma once

#include "codec/codec.h"
#include "wire/message.h"

enum { STREAM_MIXER_INPUTS = 8 };

/* One of the engine's streams, until all its frames have come. */
struct stream_mixer_input {
    struct decoder *decoder; /* NULL if the place is free */
    struct format format;
    int32_t salt, next_seq;
    int64_t origin_frame, end_frame;
    int64_t tail_frames;
    uint8_t *bytes;
    struct planes block;
};

/* Begins as all zeros. */
struct stream_mixer {
    int rate_hz, channels, capacity_frames;
    struct planes ring;
    int64_t next_frame; /* to be taken */
    int64_t end_frame;  /* of all that has been added, and of any silence after it */
    struct stream_mixer_input streams[STREAM_MIXER_INPUTS];
};

/* Drops all that it holds, and goes on at `frame`, for streams with this rate and these channels.
 * False without memory. */
bool stream_mixer_begin(struct stream_mixer *mixer, const struct format *format, int64_t frame);
void stream_mixer_release(struct stream_mixer *mixer);

static inline bool stream_mixer_has_begun(const struct stream_mixer *mixer)
{
    return mixer->ring.samples != NULL;
}

/* Whether any stream has yet to bring all its frames. */
bool stream_mixer_is_open(const struct stream_mixer *mixer);

struct stream_mixer_input *stream_mixer_find(struct stream_mixer *mixer, int32_t salt);

/* The frame with which a stream's audio begins. */
int64_t stream_mixer_first_frame(const struct format_message *format);

/* Adds a stream. If its first frames have been taken already, the whole stream is moved later. */
void stream_mixer_open(struct stream_mixer *mixer, int32_t salt,
                       const struct format_message *format);

/* The frame at which the fragment's block ends. It can be added only if that is within the
 * capacity. */
int64_t stream_mixer_block_end(const struct stream_mixer_input *stream,
                               const struct fragment *fragment);
void stream_mixer_add(struct stream_mixer *mixer, struct stream_mixer_input *stream,
                      const struct data_message *data);

void stream_mixer_end(struct stream_mixer *mixer, int32_t salt,
                      const struct extent_message *extent);

/* The frames before this one are final. */
int64_t stream_mixer_ready_frame(const struct stream_mixer *mixer);

void stream_mixer_take(struct stream_mixer *mixer, struct planes into, int frames);
