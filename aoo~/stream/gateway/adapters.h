/* A gateway's adapters, one for each other dialect that it has met, and the callbacks that they are
 * given. For the network thread. */
#pragma once

#include "stream/local_endpoint.h"
#include "stream/problem_reporter.h"

struct adapter {
    const struct dialect *dialect;
    void *state;
};

struct adapter_set {
    struct local_endpoint *local_endpoint;
    struct problem_reporter *problems;
    uint64_t random;
    bool is_enabled; /* false with a key, since other dialects have no encryption */

    struct fifo settings; /* gateway commands that wait for adapters_service() */
    struct adapter list[DIALECT_COUNT];
    int count;
    bool has_delivered; /* one of them has passed a message to the engine; the gateway clears it */
};

/* What the adapters need during one call. */
struct adapter_call {
    struct adapter_context context;
    struct adapter_set *adapters;
    struct outbox *outbox;
};

struct adapter_call adapter_call_of(struct adapter_set *adapters, int packet_bytes,
                                    struct instant now, struct outbox *outbox);

void adapters_release(struct adapter_set *adapters);

/* Returns false if the address is one for our own dialect. */
bool adapters_write(const struct adapter_call *call, const struct address *to,
                    const struct message *message);

/* Offers a packet to each dialect, until one takes it. */
enum wire_result adapters_read(const struct adapter_call *call, const struct packet *packet);

/* Shows them a message that came in our own dialect. */
void adapters_observe(const struct adapter_call *call, const struct address *from,
                      const struct message *message);

/* Returns when to call again. */
double adapters_service(const struct adapter_call *call);

/* Lets them tell their far ends that the local endpoint is going away. */
void adapters_leave(const struct adapter_call *call);
