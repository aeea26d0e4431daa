/* Finds where a gap in a stream ends, and gives the concealer the audio after it, so that it can
 * interpolate across the gap. Only for a codec without state. The block reader calls it, on the
 * audio thread. */
#pragma once

#include "codec/codec.h"
#include "dsp/conceal/workspace.h"
#include "dsp/concealer.h"
#include "stream/sink/shared/block_ring.h"

/* The parts of a block reader that it works with. */
struct gap_lookahead {
    const struct format *format;
    struct block_ring *ring;
    struct decoder *decoder;
    struct concealer *concealer;
    struct conceal_workspace *workspace;
};

/* Call it before the block `seq` is concealed. `scratch` holds one block. */
void gap_lookahead_prepare(const struct gap_lookahead *stream, int64_t seq, struct planes scratch);
