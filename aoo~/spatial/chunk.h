/* A private copy of a few frames of the inputs, so that the outputs may overwrite them. */
#pragma once

#include "base/planes.h"
#include "base/sample.h"

#include <stdbool.h>

enum { CHUNK_FRAMES = 64 };

/* Leaves NaN and infinity out, and pads with silence. */
static inline void chunk_read(float to[][CHUNK_FRAMES], struct planes from, int channels,
                              int first_frame, int frames)
{
    for (int c = 0; c < channels; c++) {
        const float *samples = planes_channel(from, c) + first_frame;
        for (int i = 0; i < frames; i++) to[c][i] = sample_tame(samples[i]);
        for (int i = frames; i < CHUNK_FRAMES; i++) to[c][i] = 0;
    }
}

static inline bool chunk_is_silent(const float samples[CHUNK_FRAMES])
{
    int sounding = 0;
    for (int i = 0; i < CHUNK_FRAMES; i++) sounding += samples[i] != 0;
    return sounding == 0;
}
