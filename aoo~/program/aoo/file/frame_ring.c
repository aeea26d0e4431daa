#include "program/aoo/file/frame_ring.h"

#include <stdlib.h>
#include <string.h>

bool frame_ring_init(struct frame_ring *ring, int channels, int capacity_frames)
{
    ring->samples = calloc((size_t)capacity_frames, (size_t)channels * sizeof(float));
    ring->channels = channels;
    ring->capacity_frames = capacity_frames;
    return ring->samples != NULL;
}

void frame_ring_release(struct frame_ring *ring)
{
    free(ring->samples);
}

int frame_ring_filled(const struct frame_ring *ring)
{
    return (int)(ring->written_frames - ring->read_frames);
}

int frame_ring_room(const struct frame_ring *ring)
{
    return ring->capacity_frames - frame_ring_filled(ring);
}

/* In samples: where a run of frames begins, and its lengths before and after the ring's end. */
struct ring_span {
    size_t start, before_end, after_end;
};

static struct ring_span span_of(const struct frame_ring *ring, int64_t first_frame, int frames)
{
    const size_t channels = (size_t)ring->channels, wanted = (size_t)frames;
    const size_t start = (size_t)(first_frame % ring->capacity_frames);
    const size_t left = (size_t)ring->capacity_frames - start,
                 before = wanted < left ? wanted : left;
    return (struct ring_span){start * channels, before * channels, (wanted - before) * channels};
}

void frame_ring_write(struct frame_ring *ring, const float *samples, int frames)
{
    const struct ring_span span = span_of(ring, ring->written_frames, frames);
    memcpy(ring->samples + span.start, samples, span.before_end * sizeof(float));
    memcpy(ring->samples, samples + span.before_end, span.after_end * sizeof(float));
    ring->written_frames += frames;
}

void frame_ring_read(struct frame_ring *ring, float *samples, int frames)
{
    const struct ring_span span = span_of(ring, ring->read_frames, frames);
    memcpy(samples, ring->samples + span.start, span.before_end * sizeof(float));
    memcpy(samples + span.before_end, ring->samples, span.after_end * sizeof(float));
    ring->read_frames += frames;
}
