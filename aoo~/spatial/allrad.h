/* All-round Ambisonic decoding (Zotter and Frank, 2012): a max-rE beam in every direction, panned
 * onto the speakers by VBAP. Imaginary speakers pass their signal to the nearest real ones. The
 * result is levelled: wherever a source is, the speakers' powers add up to about its own. */
#pragma once

#include "spatial/harmonics.h"
#include "spatial/layout.h"

/* Fills a row for each speaker of the layout, to be applied to ambiX channels. It leaves the
 * calibration out. False without memory. */
bool allrad_design(float rows[][MAX_HARMONICS], const struct layout *layout, int order);
