#include "stream/sink/network/sink_context.h"

#include "stream/sink/network/receive_paths.h"
#include "stream/sink/shared/mixer_command.h"

#include <stdlib.h>

/* Far more than a mixer that runs ever holds. */
enum { MAX_UNRETURNED_COMMANDS = 1 << 17 };

/* Room for one answer to sink_request_stats() with all sources on all paths, which is 8448 events.
 */
enum { MAX_UNTAKEN_EVENTS = 1 << 14 };
static const double EVENT_LIMIT_INTERVAL = 1;

void sink_context_reply(struct sink_context *context, const struct endpoint *to,
                        struct message *message)
{
    gateway_send(&context->gateway, to, message, context->now, context->outbox);
}

/* A path's address may be forged. So apart from the address that names the source, no path is sent
 * more bytes than have come by it. */
static void send_by_paths(struct sink_context *context, struct receive_paths *paths,
                          struct message *message)
{
    bool has_named = false;
    for (struct receive_path *path = paths->all; path < paths->all + MAX_SINK_PATHS; path++) {
        if (!path->is_used) continue;
        const bool is_named = !has_named && address_equal(&path->address, &paths->name->address);
        has_named |= is_named;
        if (!is_named && path->credit_bytes <= 0) continue;
        const struct endpoint to = {path->address, paths->name->id};
        const size_t bytes =
            gateway_send(&context->gateway, &to, message, context->now, context->outbox);
        if (!is_named) path->credit_bytes -= (double)bytes;
    }
}

void sink_context_send(struct sink_context *context, const struct endpoint *to,
                       struct message *message)
{
    struct receive_paths *paths = context->multipath_sources;
    while (paths && !endpoint_equal(paths->name, to)) paths = paths->next;
    if (paths)
        send_by_paths(context, paths, message);
    else
        sink_context_reply(context, to, message);
}

bool sink_context_may_post(const struct sink_context *context)
{
    return context->unreturned_count < MAX_UNRETURNED_COMMANDS;
}

void sink_context_post_command(struct sink_context *context, struct mixer_command *command)
{
    context->unreturned_count++;
    if (mixer_command_names_source(command)) atomic_fetch_add(&context->shared->posted_namings, 1);
    mpsc_queue_push(sink_context_commands(context), &command->link);
}

void sink_context_post_copy(struct sink_context *context, struct mixer_command command)
{
    struct mixer_command *copy = sink_context_may_post(context) ? malloc(sizeof *copy) : NULL;
    if (!copy) return;
    *copy = command;
    sink_context_post_command(context, copy);
}

/* Only this thread adds to the queue, so the events that are put back keep their order. */
void sink_context_limit_events(struct sink_context *context)
{
    if (context->now.seconds < context->events_limited_at + EVENT_LIMIT_INTERVAL) return;
    context->events_limited_at = context->now.seconds;
    struct fifo events = {.first = mpsc_queue_take_all(context->events)};
    int count = 0;
    for (const struct link *link = events.first; link; link = link->next) count++;
    if (count > MAX_UNTAKEN_EVENTS)
        event_post(context->events, event_of_problem(NULL, EVENTS_LOST_TEXT));
    for (; count > MAX_UNTAKEN_EVENTS; count--) free(fifo_pop(&events));
    for (struct link *link; (link = fifo_pop(&events));) mpsc_queue_push(context->events, link);
}

void sink_context_report_problem(struct sink_context *context, const struct endpoint *source,
                                 const char *reason)
{
    problem_reporter_add(&context->gateway.problems, source, reason, context->now.seconds);
}
