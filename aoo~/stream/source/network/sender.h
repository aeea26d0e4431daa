/* The network thread's part of a source, which its port calls through the local endpoint. It takes
 * the commands and the captured audio in their true order, and services the other modules:
 *
 *   capture queue -> stream_segmenter -> stream_encoder -> fanout -> send_paths -> gateway */
#pragma once

#include "stream/source/network/sender_state.h"

/* For the control thread, while the source is on no port. */
void sender_init(struct sender *sender, struct source_shared *shared, const struct format *format,
                 const struct source_settings *settings, uint64_t seed);
void sender_release(struct sender *sender);
