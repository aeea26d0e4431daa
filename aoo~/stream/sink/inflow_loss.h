/* Finds the blocks that a stream loses, whether or not there is time to ask for them, so that
 * automatic latency can make that time. */
#pragma once

#include "stream/sink/inflow.h"

/* This block has just become complete. */
void inflow_measure_loss(struct inflow *inflow, int64_t seq, bool was_resent);
