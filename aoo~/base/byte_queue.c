#include "base/byte_queue.h"

#include <stdlib.h>
#include <string.h>

bool byte_queue_add(struct byte_queue *queue, const uint8_t *bytes, size_t size)
{
    if (size == 0) return true;
    if (size > queue->capacity - queue->end) {
        const size_t kept = byte_queue_size(queue), capacity = kept + kept / 2 + size;
        uint8_t *grown = malloc(capacity);
        if (!grown) return false;
        if (kept > 0) memcpy(grown, queue->bytes + queue->begin, kept);
        free(queue->bytes);
        *queue = (struct byte_queue){grown, 0, kept, capacity};
    }
    memcpy(queue->bytes + queue->end, bytes, size);
    queue->end += size;
    return true;
}

void byte_queue_drop(struct byte_queue *queue, size_t size)
{
    queue->begin += size;
    if (byte_queue_size(queue) == 0) byte_queue_clear(queue);
}

void byte_queue_clear(struct byte_queue *queue)
{
    free(queue->bytes);
    *queue = (struct byte_queue){0};
}
