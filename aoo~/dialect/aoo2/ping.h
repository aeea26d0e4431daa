/* Sends and answers AOO 2.0's pings, for both halves of the aoo2 adapter. Network thread. */
#pragma once

#include "dialect/aoo2/io.h"

/* A pong is accepted if it answers one of this many latest pings. */
enum { AOO2_REMEMBERED_PINGS = 64 };

/* The pings sent to one far end. The engine needs a ping's time back exactly, and the NTP timestamp
 * that a pong repeats is too coarse for that. Begins as all zeros. */
struct aoo2_ping_log {
    struct {
        uint64_t stamp;
        double sent;
    } entries[AOO2_REMEMBERED_PINGS];
    unsigned count;
};

void aoo2_ping_send(const struct aoo2_io *io, struct aoo2_ping_log *log, double sent);

/* Finds when the ping with this timestamp was sent. Returns false if there was none. */
bool aoo2_ping_find(const struct aoo2_ping_log *log, uint64_t stamp, double *sent);

/* Answers the far end's ping with this timestamp. */
void aoo2_ping_answer(const struct aoo2_io *io, uint64_t stamp, double loss);
