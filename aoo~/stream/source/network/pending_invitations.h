/* Invitations and uninvitations that a source has received. A sink repeats one until it has the
 * verdict; the patch hears of it once. */
#pragma once

#include "stream/source/network/source_context.h"

enum { MAX_PENDING_INVITATIONS = 2 * MAX_FAR_ENDS };

struct pending_invitation;

/* Begins as all zeros. */
struct pending_invitations {
    struct pending_invitation *list; /* made at the first */
    int count;
};

void pending_invitations_release(struct pending_invitations *invitations);
void pending_invitations_take(struct pending_invitations *invitations,
                              struct source_context *context, const struct endpoint *from,
                              const struct message *message);
void pending_invitations_decide(struct pending_invitations *invitations,
                                struct source_context *context, const struct endpoint *sink,
                                int32_t token, bool accepted);
