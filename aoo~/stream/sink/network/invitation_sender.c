#include "stream/sink/network/invitation_sender.h"

#include "base/numbers.h"

#include <stdlib.h>
#include <string.h>

/* Ten tries, so that an invitation gets through heavy loss; then the host is told of a timeout. */
static const double REPEAT_SECONDS = 0.1, TIMEOUT_SECONDS = 1;

struct sent_invitation {
    struct sent_invitation *next;
    enum message_kind kind;
    struct endpoint source;
    struct invitation_message message;
    double send_at, give_up_at;
    uint8_t metadata[];
};

static void drop(struct sent_invitation **place)
{
    struct sent_invitation *invitation = *place;
    *place = invitation->next;
    free(invitation);
}

void invitation_sender_release(struct invitation_sender *invitations)
{
    while (invitations->first) drop(&invitations->first);
}

void invitation_sender_add(struct invitation_sender *invitations, struct sink_context *context,
                           enum message_kind kind, const struct endpoint *source,
                           struct typed_data metadata)
{
    struct sent_invitation **place = &invitations->first;
    while (*place && !endpoint_equal(&(*place)->source, source)) place = &(*place)->next;
    if (*place) drop(place);

    struct sent_invitation *invitation = malloc(sizeof *invitation + metadata.size);
    if (!invitation) return;
    *invitation = (struct sent_invitation){
        .next = *place,
        .kind = kind,
        .source = *source,
        .message = {random_int31(&context->random),
                    .metadata = {metadata.type, metadata.size, invitation->metadata}},
        .send_at = context->now.seconds,
        .give_up_at = context->now.seconds + TIMEOUT_SECONDS,
    };
    if (metadata.size > 0) memcpy(invitation->metadata, metadata.bytes, metadata.size);
    *place = invitation;
}

bool invitation_sender_take_verdict(struct invitation_sender *invitations,
                                    struct sink_context *context, const struct endpoint *from,
                                    const struct invitation_message *verdict)
{
    /* It is found by its token, since a source with several addresses may answer from another one.
     */
    struct sent_invitation **place = &invitations->first;
    while (*place && ((*place)->message.token != verdict->token || (*place)->source.id != from->id))
        place = &(*place)->next;
    if (!*place) return false;
    const bool is_invitation = (*place)->kind == MESSAGE_INVITE;
    if (is_invitation && !verdict->accepted)
        event_post(context->events, event_create(EVENT_INVITE_DECLINE, &(*place)->source, NULL));
    drop(place);
    return !is_invitation && !verdict->accepted;
}

double invitation_sender_service(struct invitation_sender *invitations,
                                 struct sink_context *context, uninvite_timeout_handler *gave_up,
                                 void *owner)
{
    const double now = context->now.seconds;
    double due = INFINITY;
    for (struct sent_invitation **place = &invitations->first, *invitation;
         (invitation = *place);) {
        if (now >= invitation->give_up_at) {
            const bool is_invitation = invitation->kind == MESSAGE_INVITE;
            const enum event_kind kind =
                is_invitation ? EVENT_INVITE_TIMEOUT : EVENT_UNINVITE_TIMEOUT;
            event_post(context->events, event_create(kind, &invitation->source, NULL));
            if (!is_invitation) gave_up(owner, &invitation->source);
            drop(place);
            continue;
        }
        if (now >= invitation->send_at) {
            sink_context_send(
                context, &invitation->source,
                &(struct message){.kind = invitation->kind, .invitation = invitation->message});
            invitation->send_at = now + REPEAT_SECONDS;
        }
        due = lesser(due, lesser(invitation->send_at, invitation->give_up_at));
        place = &invitation->next;
    }
    return due;
}
