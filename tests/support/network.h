/* The network between the hosts of support/world.h. */
#pragma once

#include "stream/outbox.h"

struct host;
struct world;

/* Of one direction. They apply to packets as these are sent. */
struct conditions {
    double delay_ms;
    double jitter_ms; /* a packet is up to this much later */
    bool keeps_order;
    double loss;          /* the share of packets, 0 to 1 */
    double burst_packets; /* the mean length of a run of losses; by default they are independent */
    double duplicates;    /* a share too */
    double kbits;         /* a bottleneck, counting IP and UDP headers */
    double queue_ms;      /* that can wait before it; 50 */
    int mtu;              /* larger IP packets vanish */
    bool is_down;
    double stalled_until; /* packets wait until then */
};

enum { MESSAGE_KIND_SLOTS = 64 };

struct route {
    struct conditions conditions;
    long sent[MESSAGE_KIND_SLOTS], lost[MESSAGE_KIND_SLOTS]; /* by enum message_kind */
    double sent_bytes;                                       /* without IP and UDP headers */

    /* The world's own. */
    bool is_in_burst;
    double free_at, last_arrival;
};

/* A packet as it leaves its host: once, however many it reaches. */
struct sending {
    double seconds;
    struct host *from;
    const struct packet *packet;   /* with the address that it goes to */
    const struct message *message; /* NULL unless it parses */
};

/* A further way between two hosts, with addresses of its own. */
struct second_link {
    struct host *hosts[2];
    struct address addresses[2];
    struct route routes[2]; /* from each */
};

enum { MAX_SECOND_LINKS = 4 };

struct flight;

struct network {
    /* Returns whether the packet gets through. It may inject others, which it is shown too. */
    bool (*hook)(void *context, const struct sending *sending);
    void *context;

    /* The world's own. */
    struct flight **flights; /* a heap */
    int count, capacity;
    uint64_t serial;
    struct second_link links[MAX_SECOND_LINKS];
    int link_count;
};

struct route *route_between(const struct host *from, const struct host *to);
long route_packets(const struct route *route);

/* Each host gets another interface. Give `addresses[0]` the first host's own for one that has not.
 */
struct second_link *network_add_link(struct host *from, struct host *to,
                                     struct conditions conditions);

/* These send as if the host had. */
void network_send(struct host *from, const struct packet *packet);
void network_send_message(struct host *from, const struct endpoint *to, struct message message);

/* Between the world's files. */
double network_next_arrival(const struct network *network);
void network_deliver_next(struct world *world);
void network_release(struct network *network);
