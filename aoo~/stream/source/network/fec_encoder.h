/* Forward error correction: a sliding-window code in the manner of RFC 8681. Each repair packet is
 * a random sum of the latest fragments, as many as the sink's latency could still wait for; any n
 * of them make up for any n lost fragments that they span, with odds of about 255 to 1. */
#pragma once

#include "stream/source/network/send_stream.h"

/* Follows a block. After a stream's last, it also sends what later blocks would have brought. */
void fec_encoder_send(struct send_stream *stream, struct target *target,
                      const struct history_entry *block, bool is_last);

/* Whether the target is sent any: a sink that may not know them is spared. */
bool fec_encoder_protects(const struct source_context *context, const struct target *target);
