#include "wire/aoo2_net/framing.h"

#include "wire/bytes.h"

enum { LENGTH_BYTES = 4 };

bool framing_write(struct byte_queue *queue, const struct control *message)
{
    uint8_t frame[LENGTH_BYTES + MAX_CONTROL_BYTES];
    const size_t size = control_write(message, frame + LENGTH_BYTES, MAX_CONTROL_BYTES);
    bytes_write_u32(&(struct byte_writer){.start = frame, .capacity = LENGTH_BYTES},
                    (uint32_t)size);
    return size > 0 && byte_queue_add(queue, frame, LENGTH_BYTES + size);
}

enum framing_result framing_read(struct byte_queue *queue, size_t most_bytes,
                                 struct control *message)
{
    byte_queue_drop(queue, 0);
    if (byte_queue_size(queue) < LENGTH_BYTES) return FRAMING_INCOMPLETE;
    struct byte_reader reader = {queue->bytes + queue->begin, byte_queue_size(queue), false};
    const size_t size = bytes_read_u32(&reader);
    if (size > most_bytes) return FRAMING_TOO_LARGE;
    const uint8_t *packet = bytes_take(&reader, size);
    if (!packet) return FRAMING_INCOMPLETE;
    queue->begin += LENGTH_BYTES + size;
    return control_parse(packet, size, message) ? FRAMING_MESSAGE : FRAMING_MALFORMED;
}
