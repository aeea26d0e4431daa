#include "stream/source/network/pending_invitations.h"

#include "stream/source/network/send_paths.h"

#include <stdlib.h>

/* Well beyond the second for which a sink repeats one. */
static const double REMEMBERED_SECONDS = 3;

struct pending_invitation {
    struct endpoint sink;
    int32_t token;
    double heard_at;
    bool is_decided, accepted;
};

void pending_invitations_release(struct pending_invitations *invitations)
{
    free(invitations->list);
}

static struct pending_invitation *find(struct pending_invitations *invitations,
                                       const struct endpoint *sink, int32_t token)
{
    for (int i = 0; i < invitations->count; i++)
        if (invitations->list[i].token == token && endpoint_equal(&invitations->list[i].sink, sink))
            return &invitations->list[i];
    return NULL;
}

static struct pending_invitation *make_room(struct pending_invitations *invitations, double now)
{
    if (!invitations->list)
        invitations->list = calloc(MAX_PENDING_INVITATIONS, sizeof *invitations->list);
    if (!invitations->list) return NULL;
    for (int i = 0; i < invitations->count; i++)
        if (now - invitations->list[i].heard_at > REMEMBERED_SECONDS) return &invitations->list[i];
    return invitations->count < MAX_PENDING_INVITATIONS ? &invitations->list[invitations->count++]
                                                        : NULL;
}

static void send_verdict(struct source_context *context, const struct endpoint *sink, int32_t token,
                         bool accepted)
{
    const struct invitation_message verdict = {.token = token, .accepted = accepted};
    struct message message = {.kind = MESSAGE_VERDICT, .invitation = verdict};
    struct target *target = targets_find(&context->targets, sink);
    if (target)
        send_paths_send(context, target, sink, &message);
    else
        source_context_send(context, sink, &message);
}

void pending_invitations_take(struct pending_invitations *invitations,
                              struct source_context *context, const struct endpoint *from,
                              const struct message *message)
{
    const struct invitation_message *invitation = &message->invitation;
    struct pending_invitation *pending = find(invitations, from, invitation->token);
    if (pending) {
        if (pending->is_decided) send_verdict(context, from, pending->token, pending->accepted);
        return;
    }
    pending = make_room(invitations, context->now.seconds);
    if (!pending) return;
    *pending = (struct pending_invitation){
        .sink = *from, .token = invitation->token, .heard_at = context->now.seconds};
    struct event *event = message->kind == MESSAGE_INVITE
                              ? event_create(EVENT_INVITE, from, &invitation->metadata)
                              : event_create(EVENT_UNINVITE, from, NULL);
    if (event) event->token = invitation->token;
    event_post(context->events, event);
}

void pending_invitations_decide(struct pending_invitations *invitations,
                                struct source_context *context, const struct endpoint *sink,
                                int32_t token, bool accepted)
{
    struct pending_invitation *pending = find(invitations, sink, token);
    if (pending) {
        pending->is_decided = true;
        pending->accepted = accepted;
    }
    send_verdict(context, sink, token, accepted);
}
