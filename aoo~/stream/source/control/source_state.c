#include "stream/source/control/source_state.h"

#include <stdlib.h>
#include <string.h>

static void push(struct source_shared *shared, struct source_command *command)
{
    mpsc_queue_push(&shared->commands, &command->link);
    atomic_store(&shared->has_new_commands, true);
}

bool source_state_post(struct source *source, struct source_command command)
{
    struct source_command *copy = malloc(sizeof *copy);
    if (!copy) return false;
    *copy = command;
    copy->frames_before = atomic_load(&source->shared.captured_frames);
    push(&source->shared, copy);
    return true;
}

bool source_state_post_timed(struct source *source, enum source_command_kind kind,
                             int offset_frames, int32_t channel, const struct typed_data *content)
{
    struct source_shared *shared = &source->shared;
    const int64_t captured_frames = atomic_load(&shared->captured_frames);
    struct typed_data copy = content ? *content : (struct typed_data){0};
    struct source_command *command = malloc(sizeof *command + copy.size);
    if (!command) return false;
    if (copy.size > 0) copy.bytes = memcpy(command + 1, copy.bytes, copy.size);
    *command = (struct source_command){.kind = kind,
                                       .frames_before = captured_frames,
                                       .timed = {captured_frames + offset_frames, channel, copy}};

    /* In this order, no stream lacks audio wherever this thread is held up: audio flows from the
     * moment that the count rises, which is before the network thread can act on the command. */
    atomic_fetch_add(&shared->timed_commands_posted, 1);
    if (kind != SOURCE_CUE) atomic_store(&shared->is_started, kind == SOURCE_START);
    push(shared, command);
    return true;
}

void source_state_queue_event(struct source *source, struct event *event)
{
    if (!event) return;
    event_push(&source->events.events, event);
    atomic_store(&source->has_queued_events, true);
}
