/* Opus needs a few blocks to reach its level. So before a voice sounds in the middle of a stream,
 * its decoder is run over the blocks before that place, within the budget that a sink's voices
 * share. For the audio thread. */
#pragma once

#include "stream/sink/reader.h"

/* Returns whether the reader can seek to this position now. If not, call it again in the next tick,
 * with the position of then. Once it has said yes, it does so again for the same block. */
bool warm_up_reader(struct reader *reader, double position);
