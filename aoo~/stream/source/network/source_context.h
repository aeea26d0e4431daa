/* What all modules on a source's network thread work with: the settings, the targets, the gateway
 * through which they send, and the time of the call in progress. */
#pragma once

#include "stream/filter_cache.h"
#include "stream/gateway/gateway_network.h"
#include "stream/source.h"
#include "stream/source/network/target.h"

/* While the list is full, no address gets audio before it is validated. */
enum { MAX_BLOCKED_ADDRESSES = 16 };

struct source_context {
    struct source_settings settings;
    struct source_clock clock; /* `card` is anchored at the end of the latest chunk */
    struct targets targets;
    struct filter_cache filters;
    struct gateway gateway;
    struct mpsc_queue *events; /* to the control thread */
    uint64_t random;

    /* IP addresses that have lately failed validation; see address_validation.h. */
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

/* A group is sent one stream for all, whose quality one slow listener must not lower. */
static inline bool source_context_adapts_to(const struct source_context *context,
                                            const struct target *target)
{
    return context->settings.adapt && !target->endpoint.address.is_group;
}

/* How often the target is to send feedback; 0 for never. */
double source_context_feedback_seconds(const struct source_context *context,
                                       const struct target *target);

/* The time to put into a ping: now, less a little at random, so that it is unique and only the
 * ping's receiver can repeat it. */
double source_context_ping_stamp(struct source_context *context);
