/* Sends commands from a sink's control thread to its network thread. Both functions return false
 * without memory. */
#pragma once

#include "stream/sink/control/mix_settings.h"
#include "stream/sink/shared/sink_command.h"

/* Copies the command and its metadata. Not for SINK_STATUS. */
bool command_sender_post(struct mpsc_queue *commands, struct sink_command command);

bool command_sender_request_status(struct mpsc_queue *commands, struct host_state host,
                                   struct mix_settings *settings);
