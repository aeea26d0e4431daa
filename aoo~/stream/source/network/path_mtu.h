/* The packet size for each target: the one that is set, unless one of its paths drops packets of
 * that size. It runs an MTU search for each path. All paths carry the same fragments, so the
 * smallest limit among those that are up decides. For the network thread. */
#pragma once

#include "stream/source/network/source_context.h"

int path_mtu_packet_bytes(const struct source_context *context, const struct target *target);

/* The bytes of such a packet that are left for the message. */
int path_mtu_message_bytes(const struct source_context *context, const struct target *target);

/* The fragment size for a block or cue of this size. Without a target, for the packet size that is
 * set. */
size_t path_mtu_fragment_bytes(const struct source_context *context, const struct target *target,
                               size_t total_bytes);

/* Call it for each packet of audio, repair data or a cue, with its size less the header. */
void path_mtu_note_payload(const struct source_context *context, struct target *target,
                           size_t bytes);

/* Returns whether the pong answers a probe, and so is not to be reported. */
bool path_mtu_take_pong(struct target *target, const struct ping_message *pong, double now);

/* Sends the probes that are due. Returns when to call again. */
double path_mtu_service(struct source_context *context, struct target *target);
