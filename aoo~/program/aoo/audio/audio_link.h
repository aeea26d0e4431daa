/* What joins a thread that has audio, or wants it, to a source or sink. It counts the frames and
 * measures the levels for the main thread. */
#pragma once

#include "aoo_tilde.h"

#include <stdatomic.h>

/* Begins as all zeros but for the first three fields. */
struct audio_link {
    aoot_object *object;
    bool is_source, has_meters;
    int rate_hz, channels, usual_frames;

    _Atomic int64_t frames;
    _Atomic float peaks[AOOT_MAX_CHANNELS];
    atomic_bool is_paused, is_processing;
};

/* As aoot_prepare(), but also while audio runs, if the channels stay. For the main thread. */
aoot_result audio_link_prepare(struct audio_link *link, int rate_hz, int channels,
                               int usual_frames);

/* For the audio thread. They neither lock nor allocate. A source only reads the samples. While the
 * object is being prepared the first does nothing, and returns false; the second must not be called
 * then. */
bool audio_link_process(struct audio_link *link, float *const *channels, int frames);
void audio_link_process_interleaved(struct audio_link *link, float *samples, int frames);

/* The channel's highest level since the last call. */
float audio_link_take_peak(struct audio_link *link, int channel);

double audio_link_seconds(const struct audio_link *link);
