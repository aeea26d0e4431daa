#include "stream/source/network/sender_commands.h"

#include "stream/source/network/address_validation.h"
#include "stream/source/network/fanout.h"
#include "stream/source/network/send_paths.h"
#include "stream/source/network/source_stats.h"
#include "stream/source/network/source_status.h"

#include <stdlib.h>

/* The first ping to a new sink waits this long. If a stream starts with `add`, its format then goes
 * first, and makes the ping needless. */
static const double HELLO_DELAY_SECONDS = 0.005;

static void set_sink(struct sender *sender, const struct source_command *command)
{
    struct source_context *context = &sender->context;
    struct target *target = targets_find(&context->targets, &command->sink.endpoint);
    if (!target) {
        target = targets_add(&context->targets, &command->sink.endpoint);
        if (!target) return;
        target->ping_at = context->now.seconds + HELLO_DELAY_SECONDS;
    }
    if (!command->sink.active) fanout_unsubscribe(context, sender->segmenter.newest, target);
    target->endpoint = command->sink.endpoint;
    target->active = command->sink.active;
    target->onset = command->sink.onset;
    if (sender->segmenter.current) send_stream_fit_history(context, sender->segmenter.current);
    if (!target->active)
        address_validation_abandon(context, target);
    else if (command->sink.is_invited)
        address_validation_begin(context, target);
}

static void remove_sink(struct sender *sender, const struct endpoint *sink)
{
    struct target *target = targets_find(&sender->context.targets, sink);
    if (!target) return;
    fanout_unsubscribe(&sender->context, sender->segmenter.newest, target);
    address_validation_abandon(&sender->context, target);
    targets_remove(&sender->context.targets, target);
}

static void change_path(struct source_context *context, const struct source_command *command)
{
    struct target *target = targets_find(&context->targets, &command->path.sink);
    if (!target) return;
    if (command->kind == SOURCE_ADD_PATH)
        send_paths_add(context, target, &command->path.address);
    else
        send_paths_remove(context, target, &command->path.address);
}

static void configure(struct sender *sender, const struct source_settings *settings)
{
    struct source_context *context = &sender->context;
    const struct send_stream *current = sender->segmenter.current;
    if (current && current->filter &&
        settings->resample_method != context->settings.resample_method)
        sender->segmenter.wants_restart = true;
    for (int slot = 0; slot < context->targets.slot_count; slot++) {
        struct target *target = context->targets.slots[slot];
        if (!target) continue;
        if (target->knows_additions && settings->ping_ms != context->settings.ping_ms)
            target->ping_at = context->now.seconds;
        if (settings->adapt == context->settings.adapt) continue;
        congestion_init(&target->congestion);
        sender->refresh.is_wanted = true; /* the format says how often to give feedback */
    }
    context->settings = *settings;
    context->gateway.packet_bytes = settings->packet_bytes;
    for (struct send_stream *stream = sender->segmenter.newest; stream; stream = stream->older)
        send_stream_fit_history(context, stream);
}

static void tune(struct stream_segmenter *segmenter, struct encoder_tuning tuning)
{
    segmenter->format.tuning = tuning;
    if (!segmenter->current || segmenter->wants_restart) return;
    segmenter->current->description.format.tuning = tuning;
    encoder_tune(segmenter->current->encoder, tuning);
}

void sender_commands_execute(struct sender *sender, struct source_command *command)
{
    switch (command->kind) {
    case SOURCE_CONFIGURE: configure(sender, &command->settings); break;
    case SOURCE_FORMAT:
        sender->segmenter.format = command->format;
        drop_log_forget(&sender->context.gateway.problems.log, CAUSE_REFUSED);
        sender->segmenter.wants_restart = true;
        break;
    case SOURCE_TUNE: tune(&sender->segmenter, command->tuning); break;
    case SOURCE_RESTART: sender->segmenter.wants_restart = true; break;
    case SOURCE_SET_SINK: set_sink(sender, command); break;
    case SOURCE_REMOVE_SINK: remove_sink(sender, &command->sink.endpoint); break;
    case SOURCE_ADD_PATH:
    case SOURCE_REMOVE_PATH: change_path(&sender->context, command); break;
    case SOURCE_VERDICT:
        pending_invitations_decide(&sender->invitations, &sender->context,
                                   &command->verdict.endpoint, command->verdict.token,
                                   command->verdict.accepted);
        break;
    case SOURCE_STATS: source_stats_post(&sender->context); break;
    case SOURCE_STATUS:
        source_status_post(&sender->segmenter, command->status.host, command->status.is_started);
        break;
    case SOURCE_START:
    case SOURCE_STOP:
    case SOURCE_CUE: stream_segmenter_add_command(&sender->segmenter, command); return;
    }
    free(command);
}
