#include "stream/sink/control/command_sender.h"

#include <stdlib.h>
#include <string.h>

bool command_sender_post(struct mpsc_queue *commands, struct sink_command command)
{
    struct sink_command *copy = malloc(sizeof *copy + command.metadata.size);
    if (!copy) return false;
    *copy = command;
    if (command.metadata.size > 0)
        copy->metadata.bytes = memcpy(copy + 1, command.metadata.bytes, command.metadata.size);
    mpsc_queue_push(commands, &copy->link);
    return true;
}

bool command_sender_request_status(struct mpsc_queue *commands, struct host_state host,
                                   struct mix_settings *settings)
{
    const int capacity = mix_settings_list_pending(settings, NULL, 0);
    struct sink_command *command =
        malloc(sizeof *command + (size_t)capacity * sizeof(struct pending_mix_setting));
    if (!command) return false;
    struct pending_mix_setting *pending = (struct pending_mix_setting *)(command + 1);
    *command = (struct sink_command){
        .kind = SINK_STATUS,
        .status = {host, pending, mix_settings_list_pending(settings, pending, capacity)}};
    mpsc_queue_push(commands, &command->link);
    return true;
}
