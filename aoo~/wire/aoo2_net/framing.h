/* Control messages on a TCP connection: each behind its length. */
#pragma once

#include "base/byte_queue.h"
#include "wire/aoo2_net/control.h"

/* The largest that we write; a server reads no more either. */
enum { MAX_CONTROL_BYTES = 4096 };

/* False without memory, or if it is too large. */
bool framing_write(struct byte_queue *queue, const struct control *message);

enum framing_result { FRAMING_INCOMPLETE, FRAMING_MESSAGE, FRAMING_TOO_LARGE, FRAMING_MALFORMED };

/* Takes the first message, which views the queue until that is next used. */
enum framing_result framing_read(struct byte_queue *queue, size_t most_bytes,
                                 struct control *message);
