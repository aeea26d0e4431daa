/* From ambiX channels to some of a layout's speakers, calibrated. Decoders of one layout agree,
 * whichever speakers each has. */
#pragma once

#include "base/planes.h"
#include "spatial/layout.h"

struct tuning;

/* Begins as all zeros but for `order`, and is silent until it has a layout. */
struct ambi_decoder {
    int order;
    bool has_rendered;
    struct tuning *tunings; /* the one in use, then those that are fading out */
};

/* What one call reads and writes. Channels that are not there count as silent, and an output may
 * be one of the inputs. */
struct decoding {
    struct planes ambisonics, direct, output; /* `direct` is only calibrated, a channel a speaker */
    int ambisonics_channels, direct_channels, output_channels;
    int frames;
};

/* Fades over to `count` speakers from `first`, which counts from 0; those past the layout's last
 * are silent. False without memory, and nothing changes then. */
bool ambi_decoder_load(struct ambi_decoder *decoder, const struct layout *layout, int first,
                       int count, int rate_hz);
void ambi_decoder_destroy(struct ambi_decoder *decoder);

/* Real-time safe. */
void ambi_decoder_render(struct ambi_decoder *decoder, const struct decoding *decoding);
