/* A target's own, smaller version of a stream, while its path is too narrow for the whole: PCM
 * with fewer layers, or Opus from an encoder of its own. Or the same bytes in
 * smaller fragments, if its path drops large packets. Other targets do not notice. */
#pragma once

#include "stream/source/outflow.h"

void rendition_release(struct share *share);

/* The record that the target is to be sent for this block: `full`, or a new one of its own. */
const struct record *rendition_of(struct outflow *outflow, struct target *target,
                                  const struct record *full, struct planes block);

/* The record that it was sent, or NULL. */
const struct record *rendition_find(const struct outflow *outflow, const struct share *share,
                                    int32_t seq);

/* The same two for cues. */
const struct record *rendition_of_cue(struct outflow *outflow, const struct target *target,
                                      const struct record *cue);
const struct record *rendition_find_cue(const struct outflow *outflow, const struct share *share,
                                        int32_t seq);
