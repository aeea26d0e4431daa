/* Executes the control thread's commands, on the network thread. */
#pragma once

#include "stream/source/network/sender_state.h"

/* Takes over the command, and frees it in time. */
void sender_commands_execute(struct sender *sender, struct source_command *command);
