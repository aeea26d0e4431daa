/* What all parts of a sink's network half work with. */
#pragma once

#include "base/bucket.h"
#include "stream/filter_cache.h"
#include "stream/gateway/gateway_network.h"
#include "stream/sink.h"
#include "stream/sink/budget.h"

struct desk {
    struct sink_settings settings;
    int output_rate_hz;
    double common_latency_seconds; /* with both sync and automatic latency: the slowest source's */
    struct filter_cache filters;
    struct budget budget;
    struct bucket strangers_streams, new_filters;
    double began_at; /* when it was first called */
    uint64_t stream_count;
    uint64_t random;

    /* To the audio thread. */
    struct mpsc_queue events, mixer_commands;
    int lent_count; /* notices that have not come back */

    struct gateway gateway;
    struct receive_legs *multipath_sources; /* a list */

    /* Of the call in progress. */
    struct instant now;
    struct outbox *outbox;
};

struct mixer_command;
struct receive_legs;

/* The first sends by every path of that source, the second to just this address. */
void desk_send(struct desk *desk, const struct endpoint *to, struct message *message);
void desk_reply(struct desk *desk, const struct endpoint *to, struct message *message);

void desk_lend(struct desk *desk, struct mixer_command *command);

/* As problem_reporter_add(). */
void desk_report_problem(struct desk *desk, const struct endpoint *source, const char *reason);
