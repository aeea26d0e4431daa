/* The invitations and uninvitations that a source has lately received, by their tokens. A sink
 * repeats one until it has the answer. The host is told of it only once, and a repeat gets the same
 * answer again. For the network thread. */
#pragma once

#include "stream/source/network/source_context.h"

/* An invitation and an uninvitation from each sink. */
enum { MAX_PENDING_INVITATIONS = 2 * MAX_FAR_ENDS };

struct pending_invitation;

/* Begins as all zeros. */
struct pending_invitations {
    struct pending_invitation *list; /* allocated when the first one comes */
    int count;
};

void pending_invitations_release(struct pending_invitations *invitations);

/* Takes a MESSAGE_INVITE or MESSAGE_UNINVITE. */
void pending_invitations_take(struct pending_invitations *invitations,
                              struct source_context *context, const struct endpoint *from,
                              const struct message *message);

/* Sends the host's answer, and remembers it. */
void pending_invitations_decide(struct pending_invitations *invitations,
                                struct source_context *context, const struct endpoint *sink,
                                int32_t token, bool accepted);
