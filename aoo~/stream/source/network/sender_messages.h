/* Passes each message that a source receives to the module that deals with it, for each target that
 * it may be about. For the network thread. */
#pragma once

#include "stream/source/network/sender_state.h"

void sender_messages_receive(struct sender *sender, const struct message *message,
                             const struct address *address);
