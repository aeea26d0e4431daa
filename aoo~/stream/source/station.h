/* What all parts of a source's network half work with. */
#pragma once

#include "stream/filter_cache.h"
#include "stream/gateway/gateway.h"
#include "stream/source.h"
#include "stream/source/target.h"

enum { MAX_BARRED = 16 };

struct station {
    struct source_settings settings;
    struct source_clock clock; /* `card` is anchored at the end of the latest chunk */
    struct targets targets;
    struct filter_cache filters;
    struct gateway gateway;
    struct mpsc_queue events;
    uint64_t random;

    /* Addresses that were invited in vain; see probation.h. */
    struct {
        uint8_t ip[IP_BYTES];
        double until;
    } barred[MAX_BARRED];

    /* Of the call in progress. */
    struct instant now;
    struct outbox *outbox;
};

static inline size_t station_send(struct station *station, const struct endpoint *to,
                                  struct message *message)
{
    return gateway_send(&station->gateway, to, message, station->now, station->outbox);
}
