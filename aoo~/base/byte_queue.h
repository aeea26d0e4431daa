/* A growing first-in, first-out buffer of bytes, for the input or output of a TCP connection. One
 * thread at a time may use it. It allocates, so it is not for the audio thread. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The queued bytes lie between `begin` and `end`. Memory is released whenever it runs empty. Begins
 * as all zeros. */
struct byte_queue {
    uint8_t *bytes;
    size_t begin, end, capacity;
};

static inline size_t byte_queue_size(const struct byte_queue *queue)
{
    return queue->end - queue->begin;
}

/* Appends the bytes. False without memory. */
bool byte_queue_add(struct byte_queue *queue, const uint8_t *bytes, size_t size);

/* Removes that many bytes from the front. */
void byte_queue_drop(struct byte_queue *queue, size_t size);
void byte_queue_clear(struct byte_queue *queue);
