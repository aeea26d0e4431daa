/* Asks both ends for their statistics, and waits until they are true and at rest. */
#pragma once

#include "support/recovery_judge.h"

struct run_stats {
    double latency_ms, drift_ppm, round_trip_ms, repaired, concealed, resent;
    double source_round_trip_ms, source_resent, quality;
    double heard_latency_ms; /* at that moment */
};

struct run_stats judge_ask_for_stats(struct judge *judge);

/* Returns the statistics once all is at rest. */
struct run_stats judge_await_rest(struct judge *judge);
