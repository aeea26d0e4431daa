/* A decoder with state, such as Opus, needs a few blocks to reach its level. So before a player
 * begins in the middle of a stream, its decoder is run over the blocks before that position. The
 * work is limited by the tick budget, and may take several ticks. For the audio thread. */
#pragma once

#include "stream/sink/audio/block_reader.h"

/* Returns whether the reader can seek to this position now. If not, call it again in the next tick,
 * with the position that is due then. Once it has returned true, it does so again for the same
 * block. */
bool decoder_warm_up_to(struct block_reader *reader, double position);
