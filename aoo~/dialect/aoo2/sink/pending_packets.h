/* Data packets that have arrived before the `start` of their stream, because that was lost or
 * overtaken. The sink's adapter keeps them here for a moment, and the source is asked for the
 * `start`. Network thread. */
#pragma once

#include "base/bucket.h"
#include "base/mpsc_queue.h"
#include "dialect/aoo2/io.h"

struct aoo2_pending_packet {
    struct link link;
    struct endpoint source;
    int32_t stream;
    double arrived_at, asked_at;
    struct aoo2_data data;
    uint8_t bytes[];
};

/* Begins as all zeros. */
struct aoo2_pending_packets {
    struct fifo packets;
    int count;
    struct bucket requests;
};

void aoo2_pending_packets_add(struct aoo2_pending_packets *pending, const struct aoo2_io *io,
                              const struct aoo2_packet *packet);

/* Removes and returns the packets of this stream. The caller frees them. */
struct fifo aoo2_pending_packets_take(struct aoo2_pending_packets *pending,
                                      const struct aoo2_io *io, int32_t stream);

/* Drops the packets that have waited too long. */
void aoo2_pending_packets_expire(struct aoo2_pending_packets *pending, double now);
