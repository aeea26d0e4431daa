/* Compares what an input and its players are doing with what has been reported of them, and reports
 * the difference: start, stop, state, latency and the rest. For the audio thread. */
#pragma once

#include "stream/sink/audio/mixer_input.h"
#include "stream/sink/shared/report_ring.h"

/* Returns true if all is reported; the ring then has room for one more report. Otherwise the ring
 * is too full, and a later call goes on with what is left. */
bool input_report_changes(struct mixer_input *input, struct report_ring *ring);

/* Whether the host would miss something if this player went away now. */
bool input_report_is_owed_for(const struct player *player);
