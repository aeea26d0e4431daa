/* Carries a source's audio to its network half, in chunks, without a lock. */
#pragma once

#include "base/numbers.h"
#include "base/planes.h"
#include "time/line.h"

#include <stdbool.h>
#include <stdint.h>

enum { CHUNK_FRAMES = 64 };

struct chunk {
    int64_t first_frame; /* in the count of all frames that the source was given */
    int frames;
    int channels;
    int quiet_channels; /* so many, from the first, are under the gate; -1 without a gate */
    int rate_hz;
    double position;
    struct line card;
    double burst_seconds;
    struct planes audio;
};

static inline int64_t chunk_end_frame(const struct chunk *chunk)
{
    return chunk->first_frame + chunk->frames;
}

static inline double chunk_position_of(const struct chunk *chunk, int64_t frame)
{
    return chunk->position + (double)(frame - chunk->first_frame) / chunk->rate_hz;
}

static inline bool chunk_is_loud(const struct chunk *chunk, int channels)
{
    return chunk->quiet_channels < min_int(chunk->channels, channels);
}

struct capture_queue;

struct capture_queue *capture_queue_create(int chunks, int channels);
void capture_queue_destroy(struct capture_queue *queue);

/* Copies the chunk, taming its samples. False if the queue is full. */
bool capture_queue_push(struct capture_queue *queue, const struct chunk *chunk);

/* Short chunks fill it long before it holds much audio. */
bool capture_queue_is_half_full(struct capture_queue *queue);

/* How many chunks have ever been pushed. For either thread. */
uint64_t capture_queue_pushed(struct capture_queue *queue);

/* The oldest chunk, or NULL once the first `pushed` have all been popped. */
const struct chunk *capture_queue_peek(struct capture_queue *queue, uint64_t pushed);
void capture_queue_pop(struct capture_queue *queue);
