/* Carries a source's audio from the audio thread to the network thread, in chunks, without a lock.
 *
 * It is a ring buffer that the control thread can resize while both are at work. The control
 * thread allocates a new ring, the audio thread moves on to it between two chunks, and the network
 * thread frees the old ring when it has read that to its end. So no chunk is lost. */
#pragma once

#include "base/numbers.h"
#include "base/planes.h"
#include "time/line.h"

#include <stdbool.h>
#include <stdint.h>

/* One tick of Pd. It is also the gate's resolution. */
enum { CHUNK_FRAMES = 64 };

/* Up to CHUNK_FRAMES of captured audio, with the state of the sound card's clock at that time. */
struct chunk {
    int64_t first_frame; /* in the count of all frames that the source was given */
    int frames;
    int channels;
    bool is_gated;
    int quiet_channels; /* with the gate on: so many, from the first, are under its threshold */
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

/* Whether the gate lets it pass, judging by its first `channels`. */
static inline bool chunk_is_loud(const struct chunk *chunk, int channels)
{
    return !chunk->is_gated || chunk->quiet_channels < min_int(chunk->channels, channels);
}

struct capture_ring;

/* Begins as all zeros, and has no room until it is resized. */
struct capture_queue {
    struct capture_ring *_Atomic offered; /* by the control thread, and not yet in use */
    struct capture_ring *writing;         /* the audio thread's */
    struct capture_ring *_Atomic reading; /* the audio thread sets the first */
};

/* Only when no other thread uses it. */
void capture_queue_release(struct capture_queue *queue);

/* Control thread. It takes effect at capture_queue_apply_resize(). False without memory. */
bool capture_queue_resize(struct capture_queue *queue, int chunks, int channels);

/* Audio thread. */
void capture_queue_apply_resize(struct capture_queue *queue);

/* Audio thread. Copies the chunk, passing its samples through sample_sanitize(). False if the queue
 * is full. */
bool capture_queue_push(struct capture_queue *queue, const struct chunk *chunk);

/* Audio thread. Short chunks fill it long before it holds much audio. */
bool capture_queue_is_half_full(const struct capture_queue *queue);

/* Network thread. The oldest chunk if it begins before that frame, else NULL. */
const struct chunk *capture_queue_peek(struct capture_queue *queue, int64_t before_frame);

/* Network thread. Removes the chunk that capture_queue_peek() has returned. */
void capture_queue_pop(struct capture_queue *queue);
