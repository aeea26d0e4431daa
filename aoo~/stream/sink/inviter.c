#include "stream/sink/inviter.h"

#include "base/numbers.h"

#include <stdlib.h>
#include <string.h>

static const double REPEAT_SECONDS = 0.1, PATIENCE_SECONDS = 1;

struct invitation {
    struct invitation *next;
    enum message_kind kind;
    struct endpoint source;
    struct invitation_message message;
    double send_at, give_up_at;
    uint8_t metadata[];
};

static void drop(struct invitation **place)
{
    struct invitation *invitation = *place;
    *place = invitation->next;
    free(invitation);
}

void inviter_release(struct inviter *inviter)
{
    while (inviter->first) drop(&inviter->first);
}

void inviter_ask(struct inviter *inviter, struct desk *desk, enum message_kind kind,
                 const struct endpoint *source, struct typed_data metadata)
{
    struct invitation **place = &inviter->first;
    while (*place && !endpoint_equal(&(*place)->source, source)) place = &(*place)->next;
    if (*place) drop(place);

    struct invitation *invitation = malloc(sizeof *invitation + metadata.size);
    if (!invitation) return;
    *invitation = (struct invitation){
        .next = *place,
        .kind = kind,
        .source = *source,
        .message = {random_int31(&desk->random),
                    .metadata = {metadata.type, metadata.size, invitation->metadata}},
        .send_at = desk->now.seconds,
        .give_up_at = desk->now.seconds + PATIENCE_SECONDS,
    };
    if (metadata.size > 0) memcpy(invitation->metadata, metadata.bytes, metadata.size);
    *place = invitation;
}

bool inviter_take_verdict(struct inviter *inviter, struct desk *desk, const struct endpoint *from,
                          const struct invitation_message *verdict)
{
    /* By the token, since a source with several addresses may answer from another. */
    struct invitation **place = &inviter->first;
    while (*place && ((*place)->message.token != verdict->token || (*place)->source.id != from->id))
        place = &(*place)->next;
    if (!*place) return false;
    const bool is_invitation = (*place)->kind == MESSAGE_INVITE;
    if (is_invitation && !verdict->accepted)
        event_post(&desk->events, event_create(EVENT_INVITE_DECLINE, &(*place)->source, NULL));
    drop(place);
    return !is_invitation && !verdict->accepted;
}

double inviter_service(struct inviter *inviter, struct desk *desk, uninvite_handler *gave_up,
                       void *context)
{
    const double now = desk->now.seconds;
    double due = INFINITY;
    for (struct invitation **place = &inviter->first, *invitation; (invitation = *place);) {
        if (now >= invitation->give_up_at) {
            const bool is_invitation = invitation->kind == MESSAGE_INVITE;
            const enum event_kind kind =
                is_invitation ? EVENT_INVITE_TIMEOUT : EVENT_UNINVITE_TIMEOUT;
            event_post(&desk->events, event_create(kind, &invitation->source, NULL));
            if (!is_invitation) gave_up(context, &invitation->source);
            drop(place);
            continue;
        }
        if (now >= invitation->send_at) {
            desk_send(
                desk, &invitation->source,
                &(struct message){.kind = invitation->kind, .invitation = invitation->message});
            invitation->send_at = now + REPEAT_SECONDS;
        }
        due = lesser(due, lesser(invitation->send_at, invitation->give_up_at));
        place = &invitation->next;
    }
    return due;
}
