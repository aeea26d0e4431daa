/* Sends a stream's messages to the targets that have a share in it. A target gets its share, and
 * the format, with the first thing sent while it is active. */
#pragma once

#include "stream/source/outflow.h"

/* `audio` is what the block was encoded from, for targets that need it smaller. */
void deliver_block(struct outflow *outflow, const struct record *block, struct planes audio,
                   bool is_last);

/* For a stream whose last block was sent before it was known to be the last. */
void deliver_final_repairs(struct outflow *outflow);

void deliver_cue(struct outflow *outflow, const struct record *cue);

/* The extent has changed. It is repeated a few times, since nothing later may show its loss. */
void deliver_extent(struct outflow *outflow, bool at_once);

/* Sends the repeat that is due. Returns the time of the next. */
double deliver_extent_again(struct outflow *outflow);

bool adapts_to(const struct station *station, const struct target *target);

/* How often the target is to send feedback; 0 for never. */
double feedback_seconds_for(const struct station *station, const struct target *target);

/* NULL if the target has none. */
const struct share *share_of(const struct outflow *outflow, const struct target *target);

/* Tells the target that for it the stream ends here. */
void close_share(struct outflow *outflow, struct target *target);

/* To one listener of the target: the format, and the extent if it can read that. */
void describe_to(struct outflow *outflow, struct target *target, const struct listener *listener);

/* One fragment of a block or a cue. Returns its size on the wire. */
size_t send_fragment(struct outflow *outflow, struct target *target, const struct endpoint *to,
                     const struct record *record, int index, bool is_cue);
