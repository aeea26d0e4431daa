/* Finds where a gap in a PCM stream ends, and shows the concealer the audio after it. For the audio
 * thread. */
#pragma once

#include "stream/sink/reader.h"

/* For a block that has no audio. `scratch` holds one block. */
void gap_look_ahead(struct reader *reader, int64_t seq, struct planes scratch);
