/* Forward error correction: a sliding-window code in the manner of RFC 8681. Each repair packet is
 * a random linear combination of the latest fragments, as many as the sink's latency could still
 * wait for. Any n of them restore any n lost fragments that they span, with odds of about 255 to 1.
 * For the network thread. */
#pragma once

#include "stream/source/network/send_stream.h"

/* Sends the repair packets that are due after this block. After a stream's last block it sends
 * more, since no later window will cover that. */
void fec_encoder_send(struct source_context *context, struct send_stream *stream,
                      struct target *target, const struct history_entry *block, bool is_last);

/* Whether the target is sent repair packets. A single sink has to be known to understand them. */
bool fec_encoder_protects(const struct source_context *context, const struct target *target);
