/* The demultiplexer of one port: hands each packet to the local endpoints (sources and sinks) that
 * it addresses, or else to the packet hooks, and services them all. For the network thread; another
 * thread may call it only while it keeps that one out. */
#pragma once

#include "stream/local_endpoint.h"
#include "stream/packet_hook.h"

#include <stdatomic.h>

/* Begins as all zeros. */
struct demux {
    struct local_endpoint *local_endpoints;
    struct packet_hook *hooks;
    atomic_ulong malformed_packets; /* any thread may read it */
};

/* False if a local endpoint of that role has its id already. */
bool demux_add(struct demux *demux, struct local_endpoint *local_endpoint);
void demux_remove(struct demux *demux, struct local_endpoint *local_endpoint);

void demux_add_hook(struct demux *demux, struct packet_hook *hook);
void demux_remove_hook(struct demux *demux, struct packet_hook *hook);

void demux_receive(struct demux *demux, const struct packet *packet, struct instant now,
                   struct outbox *outbox);

/* Services local endpoints and packet hooks, and flushes the outbox. Returns when to call again, or
 * INFINITY. */
double demux_service(struct demux *demux, struct instant now, struct outbox *outbox);

/* The least `coalesce_seconds` of its local endpoints; 0 without any. */
double demux_coalesce_seconds(const struct demux *demux);
