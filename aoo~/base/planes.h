/* Planar audio, as the core passes it around: all float samples of one channel, then those of the
 * next. All of it is real-time safe. */
#pragma once

#include <stddef.h>

/* A view; it owns nothing. Channel c begins at `samples + c * stride`. */
struct planes {
    float *samples;
    size_t stride;
};

static inline float *planes_channel(struct planes planes, int channel)
{
    return planes.samples + (size_t)channel * planes.stride;
}

static inline struct planes planes_from(struct planes planes, int frame)
{
    return (struct planes){planes.samples + frame, planes.stride};
}

void planes_clear(struct planes planes, int channels, int frames);
void planes_copy(struct planes to, struct planes from, int channels, int frames);
