/* Sends a sink's invitations and uninvitations, and repeats each until its answer (the verdict)
 * comes or it times out. For the network thread. */
#pragma once

#include "stream/sink/network/sink_context.h"

struct sent_invitation;

/* Begins as all zeros. */
struct invitation_sender {
    struct sent_invitation *first;
};

void invitation_sender_release(struct invitation_sender *invitations);

/* MESSAGE_INVITE or MESSAGE_UNINVITE; it replaces what that source was asked before. */
void invitation_sender_add(struct invitation_sender *invitations, struct sink_context *context,
                           enum message_kind kind, const struct endpoint *source,
                           struct typed_data metadata);

/* Returns whether the source has refused an uninvitation. The caller then mutes it. */
bool invitation_sender_take_verdict(struct invitation_sender *invitations,
                                    struct sink_context *context, const struct endpoint *from,
                                    const struct invitation_message *verdict);

typedef void uninvite_timeout_handler(void *owner, const struct endpoint *source);

/* Calls `gave_up` for an uninvitation that stays unanswered. Returns when to call again. */
double invitation_sender_service(struct invitation_sender *invitations,
                                 struct sink_context *context, uninvite_timeout_handler *gave_up,
                                 void *owner);
