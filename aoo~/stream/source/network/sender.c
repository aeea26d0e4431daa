#include "stream/source/network/sender.h"

#include "base/numbers.h"
#include "stream/source/network/address_validation.h"
#include "stream/source/network/fanout.h"
#include "stream/source/network/path_mtu.h"
#include "stream/source/network/send_paths.h"
#include "stream/source/network/sender_commands.h"
#include "stream/source/network/sender_messages.h"
#include "stream/source/network/source_ping.h"
#include "stream/source/network/source_stats.h"

static struct sender *enter(struct local_endpoint *local_endpoint, struct instant now,
                            struct outbox *outbox)
{
    struct sender *sender = (struct sender *)local_endpoint;
    sender->context.now = now;
    sender->context.clock.wall_offset = now.wall_offset;
    sender->context.outbox = outbox;
    return sender;
}

static void receive(struct local_endpoint *local_endpoint, const struct message *message,
                    const struct address *address, struct instant now, struct outbox *outbox)
{
    sender_messages_receive(enter(local_endpoint, now, outbox), message, address);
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
        sender_commands_execute(sender, command);
    }
    send_audio(sender, captured_frames);
}

static double service_validations(struct sender *sender)
{
    struct source_context *context = &sender->context;
    double due = INFINITY;
    for (int slot = 0; slot < context->targets.slot_count; slot++) {
        struct target *target = context->targets.slots[slot];
        if (!target || address_validation_service(context, target, &due)) continue;
        fanout_unsubscribe(context, sender->segmenter.newest, target);
        target->active = false;
        event_post(context->events, event_create(EVENT_UNPROVEN, &target->endpoint, NULL));
        problem_reporter_add(&context->gateway.problems, &target->endpoint,
                             "stream ended: the inviting address does not answer",
                             context->now.seconds);
    }
    return due;
}

static double service_targets(struct source_context *context, bool is_streaming)
{
    double due = INFINITY;
    for (int slot = 0; slot < context->targets.slot_count; slot++) {
        struct target *target = context->targets.slots[slot];
        if (!target) continue;
        due = lesser(due, source_stats_report_resends(context, target));
        due = lesser(due, send_paths_service(context, target));
        due = lesser(due, path_mtu_service(context, target));
        due = lesser(due, source_ping_service(context, target, is_streaming));
    }
    return due;
}

/* The gate's frame is stored first. Otherwise the audio thread might see that it need not wake us
 * for a while, but not yet that loud audio is an exception. */
static void publish_progress(struct source_shared *shared, const struct stream_segmenter *segmenter)
{
    atomic_store(&shared->gate_wake_frame, stream_segmenter_gate_wake_frame(segmenter));
    atomic_store(&shared->wake_frame, stream_segmenter_wake_frame(segmenter));
    atomic_store_explicit(&shared->has_stream, segmenter->newest != NULL, memory_order_relaxed);
    if (stream_segmenter_is_idle(segmenter))
        atomic_store(&shared->timed_commands_finished, segmenter->timed_done);
}

static double service(struct local_endpoint *local_endpoint, struct instant now,
                      struct outbox *outbox)
{
    struct sender *sender = enter(local_endpoint, now, outbox);
    struct stream_segmenter *segmenter = &sender->segmenter;
    segmenter->input_may_be_late = atomic_load(&sender->shared->may_be_late);
    take_commands_and_audio(sender);
    resender_answer(&sender->resender, &sender->context, segmenter->newest);
    format_refresh_service(&sender->refresh, &sender->context, segmenter->current);
    const double due = lesser(stream_segmenter_service(segmenter), service_validations(sender));
    publish_progress(sender->shared, segmenter);
    return lesser(due, service_targets(&sender->context, !stream_segmenter_is_idle(segmenter)));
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
