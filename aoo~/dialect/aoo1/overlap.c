#include "dialect/aoo1/overlap.h"

#include "base/numbers.h"
#include "wire/aoo1/bundle.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_SLOTS = BUNDLE_MAX_OVERLAP + OVERLAP_LATE_HOPS };

struct overlap {
    int channels, hop_frames, factor, slot_count;
    struct {
        int64_t hop;
        bool is_used, is_taken;
    } slots[MAX_SLOTS];
    float sums[]; /* for each slot its frames, then their weights */
};

static size_t slot_floats(int channels, int hop_frames)
{
    return ((size_t)channels + 1) * (size_t)hop_frames;
}

static int slots_for(int factor)
{
    return factor == 1 ? 1 : factor + OVERLAP_LATE_HOPS;
}

size_t overlap_memory_bytes(int channels, int hop_frames, int factor)
{
    return sizeof(struct overlap) +
           (size_t)slots_for(factor) * slot_floats(channels, hop_frames) * sizeof(float);
}

struct overlap *overlap_create(int channels, int hop_frames, int factor)
{
    struct overlap *overlap = calloc(1, overlap_memory_bytes(channels, hop_frames, factor));
    if (!overlap) return NULL;
    overlap->channels = channels;
    overlap->hop_frames = hop_frames;
    overlap->factor = factor;
    overlap->slot_count = slots_for(factor);
    return overlap;
}

static float *sums_of(struct overlap *overlap, int64_t hop)
{
    return overlap->sums + (size_t)(hop % overlap->slot_count) *
                               slot_floats(overlap->channels, overlap->hop_frames);
}

/* Whether the hop has a slot, and has not been taken from it. */
static bool is_open(const struct overlap *overlap, int64_t hop)
{
    const int64_t index = hop % overlap->slot_count;
    return overlap->slots[index].is_used && overlap->slots[index].hop == hop &&
           !overlap->slots[index].is_taken;
}

/* False if it is too late for this hop. Without overlap, blocks are independent and may come in any
 * order. */
static bool open_slot(struct overlap *overlap, int64_t hop, int channel)
{
    const int64_t index = hop % overlap->slot_count;
    const bool is_newer = !overlap->slots[index].is_used || overlap->slots[index].hop < hop;
    const bool is_new = overlap->factor == 1 ? channel == 0 : is_newer;
    if (is_new) {
        overlap->slots[index].hop = hop;
        overlap->slots[index].is_used = true;
        overlap->slots[index].is_taken = false;
        memset(sums_of(overlap, hop), 0,
               slot_floats(overlap->channels, overlap->hop_frames) * sizeof(float));
    }
    return is_open(overlap, hop);
}

/* A triangular window. It never reaches 0, since the sum of the weights is a divisor. */
static float weight_at(const struct overlap *overlap, int frame)
{
    const int frames = overlap->factor * overlap->hop_frames;
    return overlap->factor == 1 ? 1 : (float)min_int(frame, frames - 1 - frame) + 0.5F;
}

void overlap_add(struct overlap *overlap, int64_t hop, int channel, const float *samples)
{
    const int frames = overlap->hop_frames, channels = overlap->channels;
    for (int part = 0; part < overlap->factor; part++) {
        if (!open_slot(overlap, hop + part, channel)) continue;
        float *sums = sums_of(overlap, hop + part), *weights = sums + (ptrdiff_t)channels * frames;
        for (int i = 0; i < frames; i++) {
            const float weight = weight_at(overlap, part * frames + i);
            sums[i * channels + channel] += weight * samples[part * frames + i];
            if (channel == 0) weights[i] += weight;
        }
    }
}

const float *overlap_take(struct overlap *overlap, int64_t hop)
{
    if (hop < 0 || !is_open(overlap, hop)) return NULL;
    overlap->slots[hop % overlap->slot_count].is_taken = true;
    const int frames = overlap->hop_frames, channels = overlap->channels;
    float *sums = sums_of(overlap, hop);
    const float *weights = sums + (ptrdiff_t)channels * frames;
    for (int i = 0; i < frames * channels; i++) sums[i] /= weights[i / channels];
    return sums;
}
