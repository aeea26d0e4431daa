/* A gateway's adapters. With a key they are idle: other dialects have no encryption. */
#pragma once

#include "stream/gateway/gateway_network.h"

/* One call's worth of what an adapter needs. */
struct adapter_call {
    struct adapter_context context;
    struct gateway *gateway;
    struct outbox *outbox;
};

struct adapter_call adapter_call_of(struct gateway *gateway, struct instant now,
                                    struct outbox *outbox);

void adapters_release(struct gateway *gateway);

/* Returns false if the address is one for our own dialect. */
bool adapters_write(const struct adapter_call *call, const struct address *to,
                    const struct message *message);

enum wire_result adapters_read(const struct adapter_call *call, const struct packet *packet);
void adapters_overhear(const struct adapter_call *call, const struct address *from,
                       const struct message *message);

/* Returns when to call again. */
double adapters_service(const struct adapter_call *call);
