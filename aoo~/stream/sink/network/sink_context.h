/* What all modules of a sink's network side work with: its settings, its memory, the present time,
 * and its ways to the sources and to the other threads. For the network thread. */
#pragma once

#include "base/bucket.h"
#include "stream/filter_cache.h"
#include "stream/gateway/gateway_network.h"
#include "stream/sink.h"
#include "stream/sink/shared/memory_budget.h"
#include "stream/sink/shared/sink_shared.h"

struct sink_context {
    struct sink_settings settings;
    int output_rate_hz;
    double common_latency_seconds; /* with both sync and automatic latency: the slowest source's */
    struct filter_cache filters;
    struct memory_budget budget;
    struct bucket
        unverified_streams;    /* limits new streams of sources that have not answered a ping */
    struct bucket new_filters; /* limits new resampling filters */
    double began_at;           /* when it was first called */
    double pongs_due_at;       /* by when the pings that have been sent should be answered */
    uint64_t last_stream_serial;
    uint64_t random; /* the state of random_next() */

    struct sink_shared *shared;
    struct mpsc_queue *events; /* in `shared` */
    double events_limited_at;
    int unreturned_count; /* of the commands that the mixer is to give back */

    struct gateway gateway;
    struct receive_paths *multipath_sources; /* a list of the sources that send by several paths */

    /* Of the call in progress. */
    struct instant now;
    struct outbox *outbox;
};

struct receive_paths;

/* The first sends by every path of that source, the second only to this address. */
void sink_context_send(struct sink_context *context, const struct endpoint *to,
                       struct message *message);
void sink_context_reply(struct sink_context *context, const struct endpoint *to,
                        struct message *message);

/* False if the mixer has stopped taking commands for so long that no more are to be allocated. That
 * takes a host that neither renders nor takes events. */
bool sink_context_may_post(const struct sink_context *context);

/* Where the mixer's commands go. */
static inline struct mpsc_queue *sink_context_commands(const struct sink_context *context)
{
    struct sink_shared *shared = context->shared;
    return shared->is_recording ? &shared->recorder_commands : &shared->mixer_commands;
}

/* Posts a command that the mixer is to give back. */
void sink_context_post_command(struct sink_context *context, struct mixer_command *command);

/* Posts a copy of a command that is no part of an input or player. Without memory it is lost. */
void sink_context_post_copy(struct sink_context *context, struct mixer_command command);

/* Drops the oldest events if the host has left too many untaken. Call it often; it looks once a
 * second. */
void sink_context_limit_events(struct sink_context *context);

/* As problem_reporter_add(). */
void sink_context_report_problem(struct sink_context *context, const struct endpoint *source,
                                 const char *reason);
