/* Frames control messages on a TCP connection, for peers/rendezvous/: each is preceded by its
 * length. The caller owns the buffers, and any thread may call it. */
#pragma once

#include "base/byte_queue.h"
#include "wire/aoo2_net/control.h"

/* The largest message that we write, and that our server reads. */
enum { MAX_CONTROL_BYTES = 4096 };

/* False without memory, or if it is too large. */
bool framing_write(struct byte_queue *queue, const struct control *message);

enum framing_result { FRAMING_INCOMPLETE, FRAMING_MESSAGE, FRAMING_TOO_LARGE, FRAMING_MALFORMED };

/* Removes the first message. Its pointers lead into the buffer, and are valid until that is next
 * used. */
enum framing_result framing_read(struct byte_queue *queue, size_t most_bytes,
                                 struct control *message);
