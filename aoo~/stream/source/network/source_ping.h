/* What a source and its listeners say to each other beside the audio: pings both ways, which also
 * show who knows our additions to the protocol, and the figures that come of them. */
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

/* Pings, and reports resends. Returns when to call again. */
double source_ping_service(struct source_context *context, bool is_streaming);

void source_stats_post(struct source_context *context);
