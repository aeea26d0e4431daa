/* Cuts the PCM of RTP packets, which come in any size and order, into the equal blocks that the
 * engine needs. Each remote sender has one, on the network thread. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { REBLOCKER_MOST_FRAMES = 64, REBLOCKER_PARTS = 32 };

struct reblocker {
    int block_frames;
    size_t frame_bytes;

    /* Blocks of which something is still missing; the oldest gives way to a new one. */
    struct {
        bool is_used;
        int64_t seq;
        uint64_t frames; /* a bit for each that is there */
    } parts[REBLOCKER_PARTS];
    uint8_t *bytes;
};

/* Receives each complete block. The bytes are valid during the call. */
struct block_handler {
    void (*take)(void *context, int64_t seq, const uint8_t *bytes, size_t size);
    void *context;
};

/* Chooses blocks that runs of `usual_frames` fill exactly, if it can. False without memory. */
bool reblocker_init(struct reblocker *reblocker, int usual_frames, size_t frame_bytes);
void reblocker_release(struct reblocker *reblocker);

void reblocker_clear(struct reblocker *reblocker);

/* What lies before frame 0 is dropped. */
void reblocker_add(struct reblocker *reblocker, int64_t frame, const uint8_t *bytes, int frames,
                   struct block_handler handler);

/* Completes the block in which the audio ends. */
void reblocker_finish(struct reblocker *reblocker, int64_t end_frame, struct block_handler handler);
