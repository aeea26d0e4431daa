#include "stream/source/network/sender.h"

#include "base/numbers.h"
#include "stream/source/network/address_validation.h"
#include "stream/source/network/fanout.h"
#include "stream/source/network/send_paths.h"
#include "stream/source/network/source_ping.h"
#include "stream/source/network/source_status.h"

#include <stdlib.h>

static const double HELLO_DELAY_SECONDS = 0.005; /* a stream that starts with `add` goes first */
static const double CLOCK_NEWS_SECONDS = 0.2e-3, CLOCK_NEWS_INTERVAL = 0.02;
static const double FEEDBACK_MISSED_SECONDS = 1.5;

static struct sender *enter(struct local_endpoint *local_endpoint, struct instant now,
                            struct outbox *outbox)
{
    struct sender *sender = (struct sender *)local_endpoint;
    sender->context.now = now;
    sender->context.clock.wall_offset = now.wall_offset;
    sender->context.outbox = outbox;
    return sender;
}

static void describe_newest(struct sender *sender, struct target *target,
                            const struct listener *listener)
{
    struct send_stream *stream = sender->segmenter.newest;
    while (stream && !subscription_of(stream, target)) stream = stream->older;
    if (stream) fanout_describe_stream(stream, target, listener);
}

static void take_feedback(struct sender *sender, struct target *target, struct listener *listener,
                          const struct feedback_message *feedback)
{
    const struct source_context *context = &sender->context;
    const bool is_news =
        fabs(feedback->buffer_seconds - listener->buffer_seconds) > listener->buffer_seconds / 8;
    if (is_news) listener->buffer_seconds = feedback->buffer_seconds;
    if (is_news && sender->segmenter.current) send_stream_configure(sender->segmenter.current);
    if (source_context_feedback_seconds(context, target) > 0)
        listener->feedback_at = context->now.seconds;
    else if (target_may_answer(target, listener, true, context->now.seconds))
        describe_newest(sender, target, listener); /* the format says that we want no more */

    /* The sinks behind one `*` share a path; one of them speaks for all. */
    if (!source_context_adapts_to(context, target) || listener != target->listeners) return;
    target->layering.gives_up_width_first = feedback->gives_up_width_first;
    congestion_take_feedback(&target->congestion, feedback, listener->round_trip.seconds,
                             context->clock.card.slope, context->now.seconds);
}

/* Until the sink's first answer to a check, the formats went by the first path alone. */
static bool note_path_message(struct sender *sender, struct target *target,
                              struct listener *listener, const struct address *address,
                              const struct message *message)
{
    const bool took_paths = target->takes_paths;
    const bool is_first =
        send_paths_note_message(&sender->context, target, listener, address, message);
    if (!took_paths && target->takes_paths) describe_newest(sender, target, listener);
    return is_first;
}

/* `from` names the sink as it is listed; `address` is that of the path which it has used. */
static void receive_about(struct sender *sender, struct target *target, const struct endpoint *from,
                          const struct address *address, const struct message *message,
                          bool is_first_target)
{
    struct source_context *context = &sender->context;
    struct listener *listener = target_note_listener(target, from, context->now.seconds);
    if (!listener || !note_path_message(sender, target, listener, address, message)) return;
    if (source_ping_note_message(context, target, listener,
                                 message)) /* extents have been kept from it */
        for (struct send_stream *stream = sender->segmenter.newest; stream; stream = stream->older)
            if (stream->extent.cues > 0 || stream->extent.end != STREAM_GOES_ON)
                fanout_announce_extent(stream, false);

    const bool wants_format = message->kind == MESSAGE_REQUEST || message->kind == MESSAGE_RECALL;
    const bool wants_answer = wants_format || message->kind == MESSAGE_SINK_PING;
    if (wants_answer && !target_may_answer(target, listener, wants_format, context->now.seconds))
        return;

    if (message->kind == MESSAGE_REQUEST) {
        /* Another sink may have taken the old one's place, and know nothing of layers. */
        if (context->now.seconds > target->congestion.reports[0].at + FEEDBACK_MISSED_SECONDS)
            congestion_init(&target->congestion);
        describe_newest(sender, target, listener);
    } else if (message->kind == MESSAGE_RECALL) {
        struct send_stream *stream =
            send_stream_find(sender->segmenter.newest, target, message->salt);
        if (stream) fanout_describe_stream(stream, target, listener);
    } else if (message->kind == MESSAGE_RESEND) {
        target->resend_requested_at = context->now.seconds;
        resender_take(&sender->resender, target, listener, message);
    } else if (message->kind == MESSAGE_SINK_PING && is_first_target) {
        source_ping_answer(context, &(struct endpoint){*address, from->id}, &message->ping);
    } else if (message->kind == MESSAGE_SINK_PONG) {
        source_ping_take_pong(context, target, listener, &message->ping);
    } else if (message->kind == MESSAGE_FEEDBACK) {
        take_feedback(sender, target, listener, &message->feedback);
    }
}

static void receive(struct local_endpoint *local_endpoint, const struct message *message,
                    const struct address *address, struct instant now, struct outbox *outbox)
{
    struct sender *sender = enter(local_endpoint, now, outbox);
    struct endpoint from = {*address, message->from_id};
    const struct target *by_path = send_paths_find_target(&sender->context.targets, &from);
    if (by_path) from.address = by_path->endpoint.address;
    if (message->kind == MESSAGE_INVITE || message->kind == MESSAGE_UNINVITE) {
        pending_invitations_take(&sender->invitations, &sender->context, &from, message);
        return;
    }
    struct target *targets[MAX_FAR_ENDS];
    const int count = targets_match(&sender->context.targets, &from, targets);

    /* A proxy that was taken for a group's listener would never learn that its sink is removed. */
    if (message->is_synthesized && count > 0 &&
        !address_equal(&targets[0]->endpoint.address, &from.address))
        return;
    for (int i = 0; i < count; i++)
        receive_about(sender, targets[i], &from, address, message, i == 0);
}

static void unsubscribe_from_all(struct sender *sender, struct target *target)
{
    for (struct send_stream *stream = sender->segmenter.newest; stream; stream = stream->older)
        fanout_unsubscribe(stream, target);
}

static void set_sink(struct sender *sender, const struct source_command *command)
{
    struct source_context *context = &sender->context;
    struct target *target = targets_find(&context->targets, &command->sink.endpoint);
    if (!target) {
        target = targets_add(&context->targets, &command->sink.endpoint);
        if (!target) return;
        target->ping_at = context->now.seconds + HELLO_DELAY_SECONDS;
    }
    if (!command->sink.active) unsubscribe_from_all(sender, target);
    target->endpoint = command->sink.endpoint;
    target->active = command->sink.active;
    target->onset = command->sink.onset;
    if (sender->segmenter.current) send_stream_configure(sender->segmenter.current);
    if (!target->active)
        address_validation_abandon(context, target);
    else if (command->sink.is_invited)
        address_validation_begin(context, target);
}

static void remove_sink(struct sender *sender, const struct endpoint *sink)
{
    struct target *target = targets_find(&sender->context.targets, sink);
    if (!target) return;
    unsubscribe_from_all(sender, target);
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
        if (target->knows_extensions && settings->ping_ms != context->settings.ping_ms)
            target->ping_at = context->now.seconds;
        if (settings->adapt == context->settings.adapt) continue;
        congestion_init(&target->congestion);
        sender->told_clock.burst_seconds =
            -1; /* the format has to say how often to give feedback */
    }
    context->settings = *settings;
    context->gateway.packet_bytes = settings->packet_bytes;
    for (struct send_stream *stream = sender->segmenter.newest; stream; stream = stream->older)
        send_stream_configure(stream);
}

static void tune(struct stream_segmenter *segmenter, struct opus_tuning tuning)
{
    segmenter->format.tuning = tuning;
    if (!segmenter->current || segmenter->wants_restart) return;
    segmenter->current->description.format.tuning = tuning;
    encoder_tune(segmenter->current->encoder, tuning);
}

static void carry_out(struct sender *sender, struct source_command *command)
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

static void send_audio(struct sender *sender, int64_t before_frame)
{
    struct capture_queue *queue = &sender->shared->queue;
    for (const struct chunk *chunk; (chunk = capture_queue_peek(queue, before_frame));) {
        const double end = chunk_position_of(chunk, chunk_end_frame(chunk));
        sender->context.clock.card =
            (struct line){end, line_at(chunk->card, end), chunk->card.slope};
        sender->context.clock.burst_seconds = chunk->burst_seconds;
        stream_segmenter_feed(&sender->segmenter, chunk);
        capture_queue_pop(queue);
    }
}

/* The count of frames is read first. A command that is posted too late to be taken here then comes
 * after all the audio that is sent here. */
static void take_commands_and_audio(struct sender *sender)
{
    const int64_t captured_frames = atomic_load(&sender->shared->captured_frames);
    for (struct link *link = mpsc_queue_take_all(&sender->shared->commands), *next; link;
         link = next) {
        next = link->next;
        struct source_command *command = (struct source_command *)link;
        send_audio(sender, command->frames_before);

        carry_out(sender, command);
    }
    send_audio(sender, captured_frames);
}

/* Pongs carry the clock too, but a step in it should not have to wait for one. */
static bool has_clock_news(struct sender *sender)
{
    const struct source_context *context = &sender->context;
    const struct source_clock *clock = &context->clock, *told = &sender->told_clock;
    const bool is_news =
        clock->burst_seconds != told->burst_seconds ||
        fabs(line_at(told->card, clock->card.x) - clock->card.y) > CLOCK_NEWS_SECONDS;
    if (!is_news || context->now.seconds < sender->told_at + CLOCK_NEWS_INTERVAL) return false;
    sender->told_clock = *clock;
    sender->told_at = context->now.seconds;
    return true;
}

/* The format is sent again to tell of the clock, or that feedback is needed. */
static void remind_listeners(struct sender *sender)
{
    const struct source_context *context = &sender->context;
    const double now = context->now.seconds;
    struct send_stream *current = sender->segmenter.current;
    const bool has_news = has_clock_news(sender);
    for (int slot = 0; current && slot < context->targets.slot_count; slot++) {
        struct target *target = context->targets.slots[slot];
        if (!target) continue;
        const bool wants_feedback =
            source_context_adapts_to(context, target) || context->settings.fec_percent > 0;
        if ((!has_news && !wants_feedback) || !subscription_of(current, target)) continue;
        for (int i = 0; i < target->listener_count; i++) {
            struct listener *listener = &target->listeners[i];
            const bool is_mute =
                wants_feedback && now > listener->feedback_at + FEEDBACK_MISSED_SECONDS;
            if (is_mute) listener->feedback_at = now;
            if (listener->knows_extensions && (has_news || is_mute))
                fanout_describe_stream(current, target, listener);
        }
    }
}

static double service_validations(struct sender *sender)
{
    struct source_context *context = &sender->context;
    double due = INFINITY;
    for (int slot = 0; slot < context->targets.slot_count; slot++) {
        struct target *target = context->targets.slots[slot];
        if (!target || address_validation_service(context, target, &due)) continue;
        unsubscribe_from_all(sender, target);
        target->active = false;
        event_post(context->events, event_create(EVENT_UNPROVEN, &target->endpoint, NULL));
        problem_reporter_add(&context->gateway.problems, &target->endpoint,
                             "stream ended: the inviting address does not answer",
                             context->now.seconds);
    }
    return due;
}

static double service(struct local_endpoint *local_endpoint, struct instant now,
                      struct outbox *outbox)
{
    struct sender *sender = enter(local_endpoint, now, outbox);
    struct stream_segmenter *segmenter = &sender->segmenter;
    take_commands_and_audio(sender);
    resender_answer(&sender->resender, &sender->context, segmenter->newest);
    remind_listeners(sender);
    const double due = lesser(stream_segmenter_service(segmenter), service_validations(sender));
    /* In this order, so that the audio thread never sees a nap without the sound that ends it. */
    atomic_store(&sender->shared->gate_wake_frame, stream_segmenter_gate_wake_frame(segmenter));
    atomic_store(&sender->shared->wake_frame, stream_segmenter_wake_frame(segmenter));
    const bool is_idle = stream_segmenter_is_idle(segmenter);
    if (is_idle) atomic_store(&sender->shared->timed_commands_finished, segmenter->timed_done);
    return lesser(due, source_ping_service(&sender->context, !is_idle));
}

void sender_init(struct sender *sender, struct source_shared *shared, const struct format *format,
                 const struct source_settings *settings, uint64_t seed)
{
    sender->shared = shared;
    sender->local_endpoint =
        (struct local_endpoint){.role = ROLE_SOURCE, .receive = receive, .service = service};
    struct source_context *context = &sender->context;
    context->settings = *settings;
    context->events = &shared->events;
    context->random = seed;
    gateway_init(&context->gateway, &sender->local_endpoint, context->events,
                 random_next(&context->random));
    context->clock = (struct source_clock){random_next(&context->random), .card.slope = 1};
    sender->segmenter = (struct stream_segmenter){.context = context, .format = *format};
}

void sender_release(struct sender *sender)
{
    struct source_context *context = &sender->context;
    stream_segmenter_release(&sender->segmenter);
    resender_release(&sender->resender);
    pending_invitations_release(&sender->invitations);
    while (context->targets.slot_count > 0)
        targets_remove(&context->targets, context->targets.slots[context->targets.slot_count - 1]);
    filter_cache_trim(&context->filters);
    gateway_release(&context->gateway);
}
