/* One pass of a replay through its path: what replay.c, replay_resend.c and replay_fec.c share.
 * Times count from the first block, as if the fastest packets took none. */
#pragma once

#include "program/aoo/check/path_model.h"

/* The way back, which resend requests take. */
struct return_path {
    double trip_seconds; /* the least round trip */
    double jitter_seconds;
    struct loss_chances losses;
};

struct replayed_repair {
    int last_packet; /* of its window */
    double arrival;
};

struct replay_pass {
    const struct path_model *path;
    struct return_path back;
    double latency_seconds, fec_share;
    uint64_t random;

    /* For each packet. */
    float *room;   /* the delay at which it is still in time */
    float *delays; /* until it has come or been mended; INFINITY for never */
    bool *is_lost; /* when it was first sent */

    struct replayed_repair *repairs; /* those that have come, in the order sent */
    int repair_count;
};

static inline bool replay_pass_is_late(const struct replay_pass *pass, int packet)
{
    return pass->delays[packet] > pass->room[packet];
}

/* These lower the delays of the packets that they mend. */
void replay_resend(struct replay_pass *pass);
void replay_fec(struct replay_pass *pass);
