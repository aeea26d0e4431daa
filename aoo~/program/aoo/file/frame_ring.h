/* Carries interleaved audio from one thread to another, without a lock. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

struct frame_ring {
    float *samples;
    int channels, capacity_frames;
    _Atomic int64_t written_frames, read_frames;
};

/* False without memory. Releasing a ring of zeros does nothing. */
bool frame_ring_init(struct frame_ring *ring, int channels, int capacity_frames);
void frame_ring_release(struct frame_ring *ring);

int frame_ring_filled(const struct frame_ring *ring);
int frame_ring_room(const struct frame_ring *ring);

/* No more frames than there is room for, or than it holds. */
void frame_ring_write(struct frame_ring *ring, const float *samples, int frames);
void frame_ring_read(struct frame_ring *ring, float *samples, int frames);
