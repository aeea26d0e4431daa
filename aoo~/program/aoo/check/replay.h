/* Predicts the gaps of a stream with given settings, by playing it through a measured path for some
 * minutes, with resending and repair packets. Pure functions: the same question gets the same
 * answer. */
#pragma once

#include "program/aoo/check/replay_pass.h"

struct replay {
    struct path_model path;
    struct replay_pass pass;
    int passes;
};

struct predicted_gaps {
    double per_minute, mean_ms;
};

/* As path_model_init(). It must not be moved afterwards. */
bool replay_init(struct replay *replay, const struct packet_trace *trace,
                 const struct path_findings *findings, struct return_path back);
void replay_release(struct replay *replay);

/* `fec_percent` is at most 100. It stops early once it is sure to have more than
 * `enough_per_minute`. */
struct predicted_gaps replay_run(struct replay *replay, double latency_ms, double fec_percent,
                                 double enough_per_minute);
