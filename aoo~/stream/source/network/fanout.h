/* Sends a stream's blocks, cues, format and extent to each active target. A target is subscribed,
 * and is sent the format, with the first block or cue that comes while it is active. For the
 * network thread. */
#pragma once

#include "stream/source/network/send_stream.h"

/* `original` is what the block was encoded from, for targets that need another version. */
void fanout_send_block(struct source_context *context, struct send_stream *stream,
                       const struct history_entry *block, const struct original_block *original,
                       bool is_last);

/* For a stream whose last block was sent before it was known to be the last. */
void fanout_send_final_repairs(struct source_context *context, struct send_stream *stream);

void fanout_send_cue(struct source_context *context, struct send_stream *stream,
                     const struct history_entry *cue);

/* Call it when the extent has changed. It is repeated a few times, since no later packet may come
 * to show the sink that it was lost. */
void fanout_announce_extent(struct source_context *context, struct send_stream *stream,
                            bool at_once);

/* Sends the repeat that is due, if any. Returns the time of the next, or INFINITY. */
double fanout_repeat_extent(struct source_context *context, struct send_stream *stream);

/* Tells the target that, for it, `newest` and all older streams end here. */
void fanout_unsubscribe(struct source_context *context, struct send_stream *newest,
                        struct target *target);

/* To one listener of the target: the format, and the extent if it can read that. */
void fanout_describe_stream(struct source_context *context, struct send_stream *stream,
                            struct target *target, const struct listener *listener);

/* One fragment of a block or a cue. `original` may be NULL. Returns its size on the wire. */
size_t fanout_send_fragment(struct source_context *context, struct send_stream *stream,
                            struct target *target, const struct endpoint *to,
                            const struct history_entry *entry, int index,
                            const struct original_block *original);
