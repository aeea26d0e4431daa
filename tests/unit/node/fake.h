/* A source that only counts what it hears, answers it if told to, and sends what it is told to. */
#pragma once

#include "node/node.h"
#include "unit/os/plain.h"
#include "wire/wire.h"

#include <math.h>
#include <stdatomic.h>

struct fake {
    struct local_endpoint local_endpoint;
    bool answers;
    double period_seconds; /* 0 for no deadline */
    struct address to;     /* set it before `owed` */
    atomic_int owed, heard, services;
    atomic_bool has_via;      /* of the last that it heard */
    _Atomic double least_gap; /* between two services */
    double serviced;
};

static inline void fake_send(struct outbox *outbox, const struct address *to)
{
    outbox_send(outbox, &(struct endpoint){*to, 1}, &(struct message){.kind = MESSAGE_REQUEST});
}

static inline void fake_receive(struct local_endpoint *local_endpoint,
                                const struct message *message, const struct address *from,
                                struct instant now, struct outbox *outbox)
{
    (void)message, (void)now;
    struct fake *fake = (struct fake *)local_endpoint;
    if (fake->answers) fake_send(outbox, from);
    fake->has_via = memcmp(from->via, (uint8_t[IP_BYTES]){0}, IP_BYTES) != 0;
    fake->heard++;
}

static inline double fake_service(struct local_endpoint *local_endpoint, struct instant now,
                                  struct outbox *outbox)
{
    struct fake *fake = (struct fake *)local_endpoint;
    for (; fake->owed > 0; fake->owed--) fake_send(outbox, &fake->to);
    if (fake->services > 2) fake->least_gap = fmin(fake->least_gap, now.seconds - fake->serviced);
    fake->serviced = now.seconds;
    fake->services++;
    return fake->period_seconds != 0 ? now.seconds + fake->period_seconds : INFINITY;
}

#define FAKE(...)                                                                                  \
    {                                                                                              \
        .local_endpoint = {ROLE_SOURCE, 1, fake_receive, .service = fake_service},                 \
        .least_gap = INFINITY, __VA_ARGS__                                                         \
    }

/* On a free port. */
static inline struct node *fake_open(struct fake *fake)
{
    struct node *node = node_open(0, &(struct problem){""});
    assert_non_null(node);
    assert_true(node_attach(node, &fake->local_endpoint));
    return node;
}

static inline void fake_close(struct fake *fake, struct node *node)
{
    node_detach(node, &fake->local_endpoint);
    node_close(node);
}

/* Returns once the packets have been handed to the system. */
static inline void fake_order(struct fake *fake, struct node *node, struct address to, int count)
{
    node_detach(node, &fake->local_endpoint);
    fake->to = to;
    fake->owed = count;
    node_attach(node, &fake->local_endpoint);
    assert_soon(fake->owed == 0);
    node_detach(node, &fake->local_endpoint); /* waits for the end of that round */
    node_attach(node, &fake->local_endpoint);
}

/* What a fake hears. */
static inline size_t fake_packet(uint8_t packet[MAX_PACKET_BYTES])
{
    return wire_write(&(struct message){.kind = MESSAGE_REQUEST, .to_id = 1}, packet,
                      MAX_PACKET_BYTES);
}

static inline void fake_greet(int plain, const char *host, int port)
{
    uint8_t packet[MAX_PACKET_BYTES];
    plain_send(plain, host, port, packet, fake_packet(packet));
}
