/* Runs a scenario step by step, and judges what is heard: that it is right, and never early. */
#pragma once

#include "support/recovery_judge.h"

void judge_run_for(struct judge *judge, double seconds);

/* Stops the source, and expects the sound to end after `latency_ms`. The chord tells a latency only
 * modulo 2 s, so a delay of whole periods more is heard only here. */
void judge_stop(struct judge *judge, double latency_ms);
