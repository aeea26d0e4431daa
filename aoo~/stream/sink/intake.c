#include "stream/sink/intake.h"

#include "stream/sink/multipath.h"

#include <stdlib.h>

/* A source that has answered a ping this lately still knows `recall`. */
static const double RECALL_SECONDS = 2;

/* One message's circumstances. */
struct intake {
    struct desk *desk;
    struct stash *stash;
    struct remote *remote; /* NULL for a stranger */
    const struct endpoint *from;
};

/* `inflow` is NULL if the stream is not to be played. */
static void empty_stash(const struct intake *intake, const struct endpoint *from,
                        struct inflow *inflow, int32_t salt)
{
    struct fifo waiting = stash_take(intake->stash, from, salt);
    for (struct stashed *packet; (packet = (struct stashed *)fifo_pop(&waiting)); free(packet))
        if (inflow) remote_take_part(intake->remote, inflow, &packet->message, packet->arrived);
    if (!inflow) stash_refuse(intake->stash, from, salt, intake->desk->now.seconds);
}

static void take_format(const struct intake *intake, const struct message *message)
{
    struct remote *remote = intake->remote;
    struct inflow *inflow = remote ? remote_take_format(remote, message) : NULL;
    empty_stash(intake, intake->from, inflow, message->salt);

    struct receive_legs *legs = inflow ? remote->path.legs : NULL;
    if (!legs) return;
    struct receive_leg *own = legs->latest;
    for (legs->latest = legs->all; legs->latest < legs->all + MAX_SINK_PATHS; legs->latest++)
        if (legs->latest->is_used)
            empty_stash(intake, &(struct endpoint){legs->latest->address, intake->from->id}, inflow,
                        message->salt);
    legs->latest = own;
}

static void take_part(const struct intake *intake, const struct message *message)
{
    struct remote *remote = intake->remote;
    const double now = intake->desk->now.seconds;
    struct message *format =
        remote ? timeline_take_format(&remote->timeline, message->salt, now) : NULL;
    if (format) take_format(intake, format);
    free(format);

    struct inflow *inflow = remote ? remote_find_stream(remote, message->salt) : NULL;
    if (inflow)
        remote_take_part(remote, inflow, message, now);
    else if (!remote || !remote_has_finished(remote, message->salt))
        stash_add(intake->stash, intake->desk, intake->from, message,
                  remote && remote->timeline.is_known &&
                      now < remote->path.round_trip_at + RECALL_SECONDS);
}

void intake_take(struct desk *desk, struct roster *roster, struct stash *stash,
                 const struct endpoint *from, const struct message *message)
{
    struct remote *remote = roster_identify(roster, from, message, desk->now.seconds);
    const bool introduces = message->kind == MESSAGE_FORMAT ||
                            message->kind == MESSAGE_SOURCE_PING || message->kind == MESSAGE_CHECK;
    if (!remote && introduces)
        remote = roster_add(roster, desk, from, message->kind == MESSAGE_FORMAT);
    if (remote) {
        remote->due = -INFINITY;
        multipath_hear(&remote->path, from, message);
    }

    const struct intake intake = {desk, stash, remote, from};
    switch (message->kind) {
    case MESSAGE_FORMAT:
        if (!remote || !remote_defer_format(remote, message)) take_format(&intake, message);
        break;
    case MESSAGE_SOURCE_PING:
    case MESSAGE_SOURCE_PONG:
        if (remote) remote_take_ping(remote, from, message);
        break;
    case MESSAGE_CHECK:
        if (remote) remote_take_check(remote, from, message);
        break;
    case MESSAGE_VERDICT: break;
    default: take_part(&intake, message);
    }
}
