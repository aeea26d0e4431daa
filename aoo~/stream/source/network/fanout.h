/* Sends a stream's messages to the targets that have a share in it. A target gets its share, and
 * the format, with the first thing sent while it is active. */
#pragma once

#include "stream/source/network/send_stream.h"

/* `audio` is what the block was encoded from, for targets that need it smaller. */
void fanout_send_block(struct send_stream *stream, const struct history_entry *block,
                       struct planes audio, bool is_last);

/* For a stream whose last block was sent before it was known to be the last. */
void fanout_send_final_repairs(struct send_stream *stream);

void fanout_send_cue(struct send_stream *stream, const struct history_entry *cue);

/* The extent has changed. It is repeated a few times, since nothing later may show its loss. */
void fanout_announce_extent(struct send_stream *stream, bool at_once);

/* Sends the repeat that is due. Returns the time of the next. */
double fanout_repeat_extent(struct send_stream *stream);

bool source_context_adapts_to(const struct source_context *context, const struct target *target);

/* How often the target is to send feedback; 0 for never. */
double source_context_feedback_seconds(const struct source_context *context,
                                       const struct target *target);

/* NULL if the target has none. */
const struct subscription *subscription_of(const struct send_stream *stream,
                                           const struct target *target);

/* Tells the target that for it the stream ends here. */
void fanout_unsubscribe(struct send_stream *stream, struct target *target);

/* To one listener of the target: the format, and the extent if it can read that. */
void fanout_describe_stream(struct send_stream *stream, struct target *target,
                            const struct listener *listener);

/* One fragment of a block or a cue. Returns its size on the wire. */
size_t fanout_send_fragment(struct send_stream *stream, struct target *target,
                            const struct endpoint *to, const struct history_entry *entry, int index,
                            bool is_cue);
