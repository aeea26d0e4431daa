/* Hands each message to the session and the stream that it belongs to. It opens a session for a new
 * source, and keeps the packets of a stream whose format has not come yet. The receiver calls it,
 * on the network thread. */
#pragma once

#include "stream/sink/network/pending_packets.h"
#include "stream/sink/network/session_table.h"

/* For a MESSAGE_VERDICT it notes only that the source was heard; the caller does the rest. */
void dispatcher_take(struct sink_context *context, struct session_table *table,
                     struct pending_packets *pending, const struct endpoint *from,
                     const struct message *message);
