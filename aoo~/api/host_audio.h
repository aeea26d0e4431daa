/* A host's audio buffers, planar or interleaved, as the core's planes. Planar channels that lie one
 * behind the other are used where they are; all others pass through a copy. For the audio thread,
 * but for preparing and releasing. */
#pragma once

#include "base/planes.h"
#include "stream/sink.h"
#include "stream/source.h"

/* Begins as all zeros. */
struct host_audio {
    int channels, capacity_frames;
    float *copy;
};

/* The buffers of one call: either a pointer for each channel, or interleaved samples. */
struct host_buffers {
    float *const *channels;
    float *interleaved;
    int frames;
};

/* False without memory; nothing has changed then. */
bool host_audio_prepare(struct host_audio *audio, int channels, int capacity_frames);
void host_audio_release(struct host_audio *audio);

/* As source_capture() and sink_render(), for any number of frames. The first only reads. */
bool host_audio_capture(const struct host_audio *audio, struct source *source,
                        struct host_buffers input, double now);
void host_audio_render(const struct host_audio *audio, struct sink *sink,
                       struct host_buffers output, double now);
