/* Pings between a source and its listeners, in both directions. They measure the round trip and the
 * loss, and show who knows our additions to the protocol. For the network thread. */
#pragma once

#include "stream/source/network/source_context.h"

/* Call it for every message from a listener. Returns whether that has just shown, for the first
 * time, that it knows our additions. */
bool source_ping_note_message(struct source_context *context, struct target *target,
                              struct listener *listener, const struct message *message);

void source_ping_answer(struct source_context *context, const struct endpoint *from,
                        const struct ping_message *ping);
void source_ping_take_pong(struct source_context *context, struct target *target,
                           struct listener *listener, const struct ping_message *pong);

/* Sends the target a ping if one is due. Returns when to call again. */
double source_ping_service(struct source_context *context, struct target *target,
                           bool is_streaming);
