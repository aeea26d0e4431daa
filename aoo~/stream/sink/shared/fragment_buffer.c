#include "stream/sink/shared/fragment_buffer.h"

#include "wire/wire.h"

#include <stdlib.h>
#include <string.h>

static struct fragment_buffer *allocate(size_t capacity, struct memory_budget *budget)
{
    if (!memory_budget_take(budget, sizeof(struct fragment_buffer) + capacity)) return NULL;
    struct fragment_buffer *buffer = malloc(sizeof *buffer + capacity);
    if (buffer)
        buffer->capacity = capacity;
    else
        memory_budget_give_back(budget, sizeof *buffer + capacity);
    return buffer;
}

void fragment_buffer_destroy(struct fragment_buffer *buffer, struct memory_budget *budget)
{
    if (buffer) memory_budget_give_back(budget, sizeof *buffer + buffer->capacity);
    free(buffer);
}

struct fragment_buffer *fragment_buffer_copy(const struct fragment_buffer *buffer,
                                             struct memory_budget *budget)
{
    struct fragment_buffer *copy = allocate(buffer->capacity, budget);
    return copy ? memcpy(copy, buffer, sizeof *copy + buffer->capacity) : NULL;
}

static bool begin(struct fragment_buffer **place, int64_t seq, const struct fragment *fragment,
                  struct memory_budget *budget)
{
    const size_t bytes = (size_t)fragment->total_bytes, bitmap = ((size_t)fragment->count + 7) / 8;
    if (!*place || (*place)->capacity < bytes + bitmap) {
        fragment_buffer_destroy(*place, budget);
        *place = allocate(bytes + bitmap, budget);
        if (!*place) return false;
    }
    **place = (struct fragment_buffer){.seq = seq,
                                       .total_bytes = fragment->total_bytes,
                                       .count = fragment->count,
                                       .capacity = (*place)->capacity};
    memset((*place)->storage + bytes, 0, bitmap);
    return true;
}

bool fragment_buffer_has_fragment(const struct fragment_buffer *buffer, int index)
{
    return buffer->storage[buffer->total_bytes + index / 8] >> index % 8 & 1;
}

/* Fragments must be of equal size and add up to the total, so that no byte of the block is left
 * unwritten. */
static bool fits(const struct fragment_buffer *buffer, const struct fragment *fragment)
{
    if (fragment->total_bytes != buffer->total_bytes || fragment->count != buffer->count ||
        fragment_buffer_is_complete(buffer) ||
        fragment_buffer_has_fragment(buffer, fragment->index))
        return false;
    const bool is_last = fragment->index == fragment->count - 1;
    if (!is_last && buffer->fragment_bytes && fragment->size != buffer->fragment_bytes)
        return false;
    const bool completes = buffer->received_count + 1 == buffer->count;
    return !completes || buffer->received_bytes + (int32_t)fragment->size == buffer->total_bytes;
}

enum fragment_result fragment_buffer_add(struct fragment_buffer **place, int64_t seq,
                                         const struct fragment *fragment,
                                         struct memory_budget *budget)
{
    if (!*place || (*place)->seq != seq) {
        if (!begin(place, seq, fragment, budget)) return FRAGMENT_REJECTED;
        if (fragment->count == 0) return FRAGMENT_COMPLETES;
    }
    struct fragment_buffer *buffer = *place;
    if (!fits(buffer, fragment)) return FRAGMENT_REJECTED;

    memcpy(buffer->storage + fragment_offset(fragment), fragment->bytes, fragment->size);
    buffer->storage[buffer->total_bytes + fragment->index / 8] |=
        (uint8_t)(1U << fragment->index % 8);
    if (fragment->index < fragment->count - 1) buffer->fragment_bytes = fragment->size;
    buffer->received_count++;
    buffer->received_bytes += (int32_t)fragment->size;
    return fragment_buffer_is_complete(buffer) ? FRAGMENT_COMPLETES : FRAGMENT_STORED;
}
