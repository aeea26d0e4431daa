/* Designs the matrix of decoder.h by all-round Ambisonic decoding (AllRAD; Zotter and Frank, 2012).
 * It allocates and is slow, so it is not for the audio thread.
 *
 * A max-rE beam is formed in every direction, and panned onto the speakers by VBAP. Imaginary
 * speakers pass their signal to the nearest real ones. The result is normalised: wherever a source
 * is, the speakers' powers add up to about its own. */
#pragma once

#include "spatial/harmonics.h"
#include "spatial/layout.h"

/* Fills one row for each speaker of the layout, to be applied to ambiX channels. The speakers'
 * distances, gains and delays are not included. Returns false without memory. */
bool allrad_design(float rows[][MAX_HARMONICS], const struct layout *layout, int order);
