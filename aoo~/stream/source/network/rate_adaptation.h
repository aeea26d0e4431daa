/* A target's own, smaller version of a stream, while its path is too narrow for the whole: PCM
 * with fewer layers, or Opus from an encoder of its own. Or the same bytes in
 * smaller fragments, if its path drops large packets. Other targets do not notice. */
#pragma once

#include "stream/source/network/send_stream.h"

void subscription_release(struct subscription *subscription);

/* The record that the target is to be sent for this block: `full`, or a new one of its own. */
const struct history_entry *rendition_of(struct send_stream *stream, struct target *target,
                                         const struct history_entry *full, struct planes block);

/* The record that it was sent, or NULL. */
const struct history_entry *subscription_find_block(const struct send_stream *stream,
                                                    const struct subscription *subscription,
                                                    int32_t seq);

/* The same two for cues. */
const struct history_entry *rendition_of_cue(struct send_stream *stream,
                                             const struct target *target,
                                             const struct history_entry *cue);
const struct history_entry *subscription_find_cue(const struct send_stream *stream,
                                                  const struct subscription *subscription,
                                                  int32_t seq);
