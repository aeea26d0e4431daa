/* Data that has come ahead of its `start`, which was lost or overtaken. It is kept for a moment,
 * and the source is asked. */
#pragma once

#include "base/bucket.h"
#include "base/mpsc_queue.h"
#include "dialect/aoo2/talk.h"

struct early_packet {
    struct link link;
    struct endpoint source;
    int32_t stream;
    double came_at, asked_at;
    struct aoo2_data data;
    uint8_t bytes[];
};

/* Begins as all zeros. */
struct early {
    struct fifo packets;
    int count;
    struct bucket requests;
};

void early_add(struct early *early, const struct talk *talk, const struct aoo2_packet *packet);

/* The packets of this stream, for the caller to free. */
struct fifo early_take(struct early *early, const struct talk *talk, int32_t stream);

/* Drops what is too old at this time. */
void early_expire(struct early *early, double now);
