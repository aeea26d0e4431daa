/* Turns a source's PCM blocks into bundles that fit the packet size. */
#pragma once

#include "dialect/dialect.h"

struct aoo1_drain;
struct aoo1_block;

/* Begins as all zeros. */
struct aoo1_outbound {
    struct aoo1_drain *drains;
    int drain_count;
    struct aoo1_block *block;  /* a block's fragments come one after the other, so one will do */
    struct aoo1_drain *asking; /* while the engine answers a request in its name */
};

void aoo1_outbound_release(struct aoo1_outbound *outbound);
void aoo1_outbound_write(struct aoo1_outbound *outbound, const struct adapter_context *context,
                         const struct address *to, const struct message *message);

/* Keeps the time tags true. Call it after the engine has had its turn. */
void aoo1_outbound_service(struct aoo1_outbound *outbound, const struct adapter_context *context);
