#include "stream/sink/desk.h"

#include "stream/sink/mixer_command.h"
#include "stream/sink/receive_legs.h"

void desk_reply(struct desk *desk, const struct endpoint *to, struct message *message)
{
    gateway_send(&desk->gateway, to, message, desk->now, desk->outbox);
}

/* Beyond the address that names the source, none gets more than it has sent. */
static void send_by_legs(struct desk *desk, struct receive_legs *legs, struct message *message)
{
    bool has_named = false;
    for (struct receive_leg *leg = legs->all; leg < legs->all + MAX_SINK_PATHS; leg++) {
        if (!leg->is_used) continue;
        const bool is_named = !has_named && address_equal(&leg->address, &legs->name->address);
        has_named |= is_named;
        if (!is_named && leg->credit_bytes <= 0) continue;
        const struct endpoint to = {leg->address, legs->name->id};
        const size_t bytes = gateway_send(&desk->gateway, &to, message, desk->now, desk->outbox);
        if (!is_named) leg->credit_bytes -= (double)bytes;
    }
}

void desk_send(struct desk *desk, const struct endpoint *to, struct message *message)
{
    struct receive_legs *legs = desk->multipath_sources;
    while (legs && !endpoint_equal(legs->name, to)) legs = legs->next;
    if (legs)
        send_by_legs(desk, legs, message);
    else
        desk_reply(desk, to, message);
}

void desk_lend(struct desk *desk, struct mixer_command *command)
{
    desk->lent_count++;
    mpsc_queue_push(&desk->mixer_commands, &command->link);
}

void desk_report_problem(struct desk *desk, const struct endpoint *source, const char *reason)
{
    problem_reporter_add(&desk->gateway.problems, source, reason, desk->now.seconds);
}
