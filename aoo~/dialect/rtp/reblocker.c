#include "dialect/rtp/reblocker.h"

#include "base/numbers.h"

#include <stdlib.h>
#include <string.h>

/* The smallest block, and the size to use if no allowed size divides the packets. */
enum { LEAST_FRAMES = 16, USUAL_FRAMES = 32 };

static size_t block_bytes(const struct reblocker *reblocker)
{
    return (size_t)reblocker->block_frames * reblocker->frame_bytes;
}

static int choose_block_frames(int usual_frames)
{
    for (int frames = REBLOCKER_MOST_FRAMES; frames >= LEAST_FRAMES; frames--)
        if (usual_frames % frames == 0) return frames;
    return usual_frames < LEAST_FRAMES ? LEAST_FRAMES : USUAL_FRAMES;
}

bool reblocker_init(struct reblocker *reblocker, int usual_frames, size_t frame_bytes)
{
    reblocker->block_frames = choose_block_frames(usual_frames);
    reblocker->frame_bytes = frame_bytes;
    reblocker->bytes = calloc(REBLOCKER_PARTS, block_bytes(reblocker));
    reblocker_clear(reblocker);
    return reblocker->bytes != NULL;
}

void reblocker_release(struct reblocker *reblocker)
{
    free(reblocker->bytes);
}

void reblocker_clear(struct reblocker *reblocker)
{
    for (int i = 0; i < REBLOCKER_PARTS; i++) reblocker->parts[i].is_used = false;
}

static int claim_part(struct reblocker *reblocker, int64_t seq)
{
    int unused = REBLOCKER_PARTS, oldest = 0;
    for (int i = 0; i < REBLOCKER_PARTS; i++) {
        if (!reblocker->parts[i].is_used)
            unused = min_int(unused, i);
        else if (reblocker->parts[i].seq == seq)
            return i;
        else if (reblocker->parts[i].seq < reblocker->parts[oldest].seq)
            oldest = i;
    }
    const int part = unused < REBLOCKER_PARTS ? unused : oldest;
    reblocker->parts[part].is_used = true;
    reblocker->parts[part].seq = seq;
    reblocker->parts[part].frames = 0;
    return part;
}

static uint64_t low_bits(int count)
{
    return UINT64_MAX >> (REBLOCKER_MOST_FRAMES - count);
}

/* If `bytes` is NULL, the frame before is repeated, so that the block has no step in it. */
static void add_to_part(struct reblocker *reblocker, int64_t frame, const uint8_t *bytes,
                        int frames, struct block_handler handler)
{
    const int64_t seq = frame / reblocker->block_frames;
    const int part = claim_part(reblocker, seq), first = (int)(frame % reblocker->block_frames);
    const size_t frame_bytes = reblocker->frame_bytes;
    uint8_t *block = reblocker->bytes + (size_t)part * block_bytes(reblocker);
    uint8_t *place = block + (size_t)first * frame_bytes;
    if (bytes) memcpy(place, bytes, (size_t)frames * frame_bytes);
    for (int i = 0; !bytes && i < frames; i++)
        memcpy(place + (size_t)i * frame_bytes, place - frame_bytes, frame_bytes);

    reblocker->parts[part].frames |= low_bits(frames) << first;
    if (reblocker->parts[part].frames != low_bits(reblocker->block_frames)) return;
    reblocker->parts[part].is_used = false;
    handler.take(handler.context, seq, block, block_bytes(reblocker));
}

void reblocker_add(struct reblocker *reblocker, int64_t frame, const uint8_t *bytes, int frames,
                   struct block_handler handler)
{
    const int block_frames = reblocker->block_frames;
    for (int64_t at = max_int64(frame, 0), end = frame + frames; at < end;) {
        const int count = (int)min_int64(block_frames - at % block_frames, end - at);
        const uint8_t *first = bytes + (size_t)(at - frame) * reblocker->frame_bytes;
        if (count == block_frames)
            handler.take(handler.context, at / block_frames, first, block_bytes(reblocker));
        else
            add_to_part(reblocker, at, first, count, handler);
        at += count;
    }
}

void reblocker_finish(struct reblocker *reblocker, int64_t end_frame, struct block_handler handler)
{
    const int filled = (int)(end_frame % reblocker->block_frames);
    if (filled > 0)
        add_to_part(reblocker, end_frame, NULL, reblocker->block_frames - filled, handler);
}
