/* The Ambisonic decoder behind `aoo_ambi_decode~`: from ambiX channels to a range of a layout's
 * speakers, with their gains and delays applied. Decoders of the same layout use the same matrix,
 * whichever speakers each has. Rendering is for the audio thread; loading allocates, and must not
 * run at the same time. */
#pragma once

#include "base/planes.h"
#include "spatial/layout.h"

struct ambi_renderer;

/* Begins as all zeros but for `order`, and is silent until it has a layout. */
struct ambi_decoder {
    int order;
    bool has_rendered;
    struct ambi_renderer *renderers; /* the one in use, then those that are fading out */
};

/* What one call reads and writes. Channels that are not there count as silent, and an output may
 * be one of the inputs. */
struct decoding {
    /* `direct` has one channel for each speaker, and is calibrated but not decoded. */
    struct planes ambisonics, direct, output;
    int ambisonics_channels, direct_channels, output_channels;
    int frames;
};

/* Cross-fades to `count` speakers of the layout, beginning with `first`, which counts from 0.
 * Outputs past the layout's last speaker are silent. Without memory it returns false, and nothing
 * changes. */
bool ambi_decoder_load(struct ambi_decoder *decoder, const struct layout *layout, int first,
                       int count, int rate_hz);
void ambi_decoder_destroy(struct ambi_decoder *decoder);

/* Real-time safe. */
void ambi_decoder_render(struct ambi_decoder *decoder, const struct decoding *decoding);
