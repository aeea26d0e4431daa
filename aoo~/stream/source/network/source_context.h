/* What all parts of a source's network half work with. */
#pragma once

#include "stream/filter_cache.h"
#include "stream/gateway/gateway_network.h"
#include "stream/source.h"
#include "stream/source/network/target.h"

enum { MAX_BLOCKED_ADDRESSES = 16 };

struct source_context {
    struct source_settings settings;
    struct source_clock clock; /* `card` is anchored at the end of the latest chunk */
    struct targets targets;
    struct filter_cache filters;
    struct gateway gateway;
    struct mpsc_queue *events; /* to the control thread */
    uint64_t random;

    /* Addresses that were invited in vain; see probation.h. */
    struct {
        uint8_t ip[IP_BYTES];
        double until;
    } blocked[MAX_BLOCKED_ADDRESSES];

    /* Of the call in progress. */
    struct instant now;
    struct outbox *outbox;
};

static inline size_t source_context_send(struct source_context *context, const struct endpoint *to,
                                         struct message *message)
{
    return gateway_send(&context->gateway, to, message, context->now, context->outbox);
}
