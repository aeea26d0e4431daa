/* Copies a few frames of the inputs, so that the outputs may overwrite them. The encoder and the
 * decoder work in such chunks, on the audio thread. */
#pragma once

#include "base/planes.h"
#include "base/sample.h"

#include <stdbool.h>

/* One of Pd's ticks. Loops of this fixed length are vectorised. */
enum { AMBI_CHUNK_FRAMES = 64 };

/* Replaces NaN and infinity with 0, and pads the chunk with silence. */
static inline void chunk_read(float to[][AMBI_CHUNK_FRAMES], struct planes from, int channels,
                              int first_frame, int frames)
{
    for (int c = 0; c < channels; c++) {
        const float *samples = planes_channel(from, c) + first_frame;
        for (int i = 0; i < frames; i++) to[c][i] = sample_sanitize(samples[i]);
        for (int i = frames; i < AMBI_CHUNK_FRAMES; i++) to[c][i] = 0;
    }
}

static inline bool chunk_is_silent(const float samples[AMBI_CHUNK_FRAMES])
{
    int sounding = 0;
    for (int i = 0; i < AMBI_CHUNK_FRAMES; i++) sounding += samples[i] != 0;
    return sounding == 0;
}
