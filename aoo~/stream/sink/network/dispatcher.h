/* Hands a message to the source and the stream that it belongs to, or keeps it until they are
 * known. */
#pragma once

#include "stream/sink/network/pending_packets.h"
#include "stream/sink/network/session_table.h"

/* Of a verdict it notes only that its source was heard. */
void dispatcher_take(struct sink_context *context, struct session_table *table,
                     struct pending_packets *pending, const struct endpoint *from,
                     const struct message *message);
