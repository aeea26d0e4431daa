/* A sink's invitations and uninvitations: each is repeated until its verdict comes. */
#pragma once

#include "stream/sink/desk.h"

struct invitation;

/* Begins as all zeros. */
struct inviter {
    struct invitation *first;
};

void inviter_release(struct inviter *inviter);

/* MESSAGE_INVITE or MESSAGE_UNINVITE; it replaces what that source was asked before. */
void inviter_ask(struct inviter *inviter, struct desk *desk, enum message_kind kind,
                 const struct endpoint *source, struct typed_data metadata);

/* Returns whether it refuses an uninvitation. */
bool inviter_take_verdict(struct inviter *inviter, struct desk *desk, const struct endpoint *from,
                          const struct invitation_message *verdict);

typedef void uninvite_handler(void *context, const struct endpoint *source);

/* Calls `gave_up` for an uninvitation that stays unanswered. Returns when to call again. */
double inviter_service(struct inviter *inviter, struct desk *desk, uninvite_handler *gave_up,
                       void *context);
