/* Passes the latest version of a value from one thread to another, without either waiting.
 *
 * The user keeps three copies of the value, and this says which copy each thread may touch: each
 * has one of its own, and swaps it for the spare one. */
#pragma once

#include <stdatomic.h>

enum { TRIPLE_BUFFER_INDEX_MASK = 3, TRIPLE_BUFFER_IS_NEW = 4 };

struct triple_buffer {
    unsigned writing; /* the copy that the writer fills next */
    unsigned reading; /* the reader's copy; fill it with the first value */
    atomic_uint spare;
};

static inline void triple_buffer_init(struct triple_buffer *buffer)
{
    buffer->writing = 0;
    buffer->reading = 1;
    atomic_init(&buffer->spare, 2);
}

/* For the writer, once it has filled the copy `writing`. */
static inline void triple_buffer_publish(struct triple_buffer *buffer)
{
    buffer->writing = atomic_exchange(&buffer->spare, buffer->writing | TRIPLE_BUFFER_IS_NEW) &
                      TRIPLE_BUFFER_INDEX_MASK;
}

/* For the reader. Returns the index of the latest copy, which is its own until the next call. */
static inline unsigned triple_buffer_latest(struct triple_buffer *buffer)
{
    if (atomic_load_explicit(&buffer->spare, memory_order_relaxed) & TRIPLE_BUFFER_IS_NEW)
        buffer->reading =
            atomic_exchange(&buffer->spare, buffer->reading) & TRIPLE_BUFFER_INDEX_MASK;
    return buffer->reading;
}
