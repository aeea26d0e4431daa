/* Reads one stream into its track, in place of a player: in order, and as soon as its blocks are
 * complete. A missing block holds it up until that comes, or until a player would have had to play
 * it. For the control thread. */
#pragma once

#include "stream/sink/recording/stream_cursor.h"

void recorded_stream_init(struct recorded_stream *stream, struct shared_player *player);

/* Takes what the network thread has posted. Call it before the others, in each round. */
void recorded_stream_refresh(struct recorded_stream *stream);

/* Whether any of it has come, or is known to have been sent, within the take. */
bool recorded_stream_is_in_take(const struct recorded_stream *stream, const struct take *take);

/* That of its newest block, or `otherwise`. */
int recorded_stream_onset(const struct recorded_stream *stream, int otherwise);

/* Delivers all that it can. It must have a track. */
void recorded_stream_read(struct recorded_stream *stream, struct take *take);
