/* Reassembles one block or cue from its fragments, in whatever order they come. The network thread
 * fills it; the audio thread reads a complete block that it has borrowed from the ring. */
#pragma once

#include "stream/sink/shared/memory_budget.h"
#include "wire/message.h"

struct fragment_buffer {
    int64_t seq;
    int32_t onset; /* this and the next are for blocks */
    bool is_layered;
    int32_t total_bytes, count;
    int32_t received_count, received_bytes;
    size_t fragment_bytes; /* of all but the last; 0 until one of them has come */
    size_t capacity;
    uint8_t storage[]; /* the bytes, then a bit for each fragment */
};

enum fragment_result { FRAGMENT_REJECTED, FRAGMENT_STORED, FRAGMENT_COMPLETES };

/* Adds a fragment that has passed wire_parse(). If `*place` is NULL or holds another seq, it is
 * begun anew, and may be reallocated. Duplicates, and fragments that contradict the others, are
 * rejected. */
enum fragment_result fragment_buffer_add(struct fragment_buffer **place, int64_t seq,
                                         const struct fragment *fragment,
                                         struct memory_budget *budget);

/* Takes NULL too. */
void fragment_buffer_destroy(struct fragment_buffer *buffer, struct memory_budget *budget);

/* NULL without memory or budget. */
struct fragment_buffer *fragment_buffer_copy(const struct fragment_buffer *buffer,
                                             struct memory_budget *budget);

bool fragment_buffer_has_fragment(const struct fragment_buffer *buffer, int index);

static inline bool fragment_buffer_is_complete(const struct fragment_buffer *buffer)
{
    return buffer->received_count == buffer->count;
}
