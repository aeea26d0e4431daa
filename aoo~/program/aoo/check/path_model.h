/* A measured path, as a replay sends packets through it. Delays and outages are those of the trace,
 * at their times. Other losses are drawn anew, at the measured rate and in bursts of the measured
 * mean length, so that the passes of a replay meet runs of bad luck that the trace was too short
 * for. Pure functions. */
#pragma once

#include "program/aoo/check/findings.h"

/* Gilbert's model: the chance that a packet is lost if the one before has come, and if not. */
struct loss_chances {
    double after_arrival, after_loss;
};

struct path_model {
    const struct packet_trace *trace;
    double jitter_seconds;
    double after_loss;
    bool has_chance_loss;

    /* For each packet of the trace. */
    float *delays;        /* also of those that were lost */
    float *holds;         /* see packet_trace_holds() */
    float *after_arrival; /* 1 in an outage */
};

/* The trace has been through path_findings_of(), and must outlast the model. False without memory.
 */
bool path_model_init(struct path_model *model, const struct packet_trace *trace,
                     const struct path_findings *findings);
void path_model_release(struct path_model *model);

struct loss_chances loss_chances_of(double loss, double mean_burst_packets);

/* From 0 up to but not including 1. `*state` must not be 0. */
static inline double path_model_random(uint64_t *state)
{
    *state ^= *state << 13;
    *state ^= *state >> 7;
    *state ^= *state << 17;
    return (double)(*state >> 11) * 0x1p-53;
}

/* The fate of one more packet that is sent right behind that packet of the trace. */
bool path_model_loses(const struct path_model *model, int packet, bool follows_loss,
                      uint64_t *random);
double path_model_delay(const struct path_model *model, int packet, uint64_t *random);
