#include "stream/source/network/source_ping.h"

#include "base/numbers.h"
#include "stream/source/network/address_validation.h"
#include "stream/source/network/path_mtu.h"
#include "stream/source/network/send_paths.h"

static const double SILENT_SECONDS = 10;
static const double FIRST_HELLO_INTERVAL = 1, LAST_HELLO_INTERVAL = 16;
static const double REPORT_SECONDS = 0.1;
static const double VALIDATION_PING_SECONDS = 0.1;

static bool is_extension(const struct message *message)
{
    if (message->kind == MESSAGE_RESEND) return message->resend.kind != RESEND_BLOCKS;
    return message->kind != MESSAGE_REQUEST && message->kind != MESSAGE_ALIVE;
}

bool source_ping_note_message(struct source_context *context, struct target *target,
                              struct listener *listener, const struct message *message)
{
    listener->is_translated = message->is_translated;
    if (!is_extension(message)) return false;
    listener->extension_heard_at = context->now.seconds;
    if (listener->knows_extensions) return false;
    listener->knows_extensions = target->knows_extensions = true;
    if (message->kind != MESSAGE_SINK_PONG && target->validation.state == VALIDATION_IDLE)
        target->ping_at = context->now.seconds;
    return true;
}

void source_ping_answer(struct source_context *context, const struct endpoint *from,
                        const struct ping_message *ping)
{
    const double now = context->now.seconds;
    const struct ping_message pong = {
        .sent = ping->sent, .received = now, .answered = now, .clock = context->clock};
    source_context_send(context, from,
                        &(struct message){.kind = MESSAGE_SOURCE_PONG, .ping = pong});
}

/* A sink tells its loss since its last answer, which may have been to a probe. */
static void gather_loss(struct listener *listener, const struct ping_message *pong)
{
    const double seconds = clamp(pong->answered - listener->loss_at, 1e-6, SILENT_SECONDS);
    listener->loss_at = pong->answered;
    listener->lost_seconds += seconds * clamp(pong->loss, 0, 1);
    listener->judged_seconds += seconds;
}

void source_ping_take_pong(struct source_context *context, struct target *target,
                           struct listener *listener, const struct ping_message *pong)
{
    const double trip = context->now.seconds - pong->sent;
    if (trip < 0 || trip > SILENT_SECONDS) return;
    if (path_mtu_take_pong(target, pong, context->now.seconds)) {
        gather_loss(listener, pong);
        return;
    }
    if (!address_validation_check_pong(target, pong) && target->validation.state != VALIDATION_IDLE)
        return;
    if (target->takes_paths && pong->sent <= listener->newest_pong) return;
    listener->newest_pong = pong->sent;
    if (!target->takes_paths) round_trip_feed(&listener->round_trip, trip);
    gather_loss(listener, pong);
    listener->loss = listener->lost_seconds / listener->judged_seconds;
    listener->lost_seconds = listener->judged_seconds = 0;
    if (context->settings.ping_ms <= 0) return;
    struct event *event = event_of_ping(&listener->endpoint, pong, pong->wall_offset, context->now);
    if (event) event->figures[event->figure_count++] = listener->loss;
    event_post(context->events, event);
}

/* A sink that has not answered may know only the original messages, and prints a line for any
 * other. It is greeted ever more rarely, and not at all once it has shown that, or while formats
 * tell it as much. */
static bool schedule_next_ping(struct source_context *context, struct target *target,
                               bool is_streaming)
{
    const double now = context->now.seconds, ping_seconds = context->settings.ping_ms / 1e3;
    target_forget_silent(target, now - greater(SILENT_SECONDS, 3 * ping_seconds));
    const bool is_being_validated = target->validation.state != VALIDATION_IDLE;
    if (target->knows_extensions || is_being_validated) {
        target->hello_interval = 0;
        target->ping_at = now + (is_being_validated ? VALIDATION_PING_SECONDS : ping_seconds);
        return true;
    }
    target->hello_interval =
        clamp(2 * target->hello_interval, FIRST_HELLO_INTERVAL, LAST_HELLO_INTERVAL);
    target->ping_at = now + target->hello_interval;
    return target->listener_count == 0 && !(is_streaming && target->active);
}

static double report_resends(struct source_context *context, struct target *target)
{
    const double now = context->now.seconds;
    for (int i = 0; i < target->listener_count; i++) {
        struct listener *listener = &target->listeners[i];
        const double count = listener->resent_fragments - listener->reported_resent_fragments;
        if (count == 0) continue;
        if (now < target->reported_at + REPORT_SECONDS && now > target->reported_at)
            return target->reported_at + REPORT_SECONDS;
        target->reported_at = now;
        listener->reported_resent_fragments += count;
        event_post(context->events,
                   event_with_figures(EVENT_FRAME_RESENT, &listener->endpoint, &count, 1));
    }
    return INFINITY;
}

double source_ping_service(struct source_context *context, bool is_streaming)
{
    double due = INFINITY;
    for (int slot = 0; slot < context->targets.slot_count; slot++) {
        struct target *target = context->targets.slots[slot];
        if (!target) continue;
        due = lesser(due, report_resends(context, target));
        due = lesser(due, send_paths_service(context, target));
        due = lesser(due, path_mtu_service(context, target));
        if (context->settings.ping_ms <= 0 && target->validation.state == VALIDATION_IDLE) continue;
        if (context->now.seconds >= target->ping_at &&
            schedule_next_ping(context, target, is_streaming)) {
            const struct ping_message ping = {.sent = address_validation_challenge(context, target),
                                              .clock = context->clock};
            send_paths_send(context, target, &target->endpoint,
                            &(struct message){.kind = MESSAGE_SOURCE_PING, .ping = ping});
        }
        due = lesser(due, target->ping_at);
    }
    return due;
}

static void post_stats_of(struct source_context *context, struct target *target,
                          const struct listener *listener)
{
    const struct stat_figure stats[] = {
        {"round_trip_ms", 1e3 * listener->round_trip.seconds},
        {"jitter_ms", 1e3 * listener->round_trip.deviation},
        {"loss", listener->loss},
        {"resent", listener->resent_fragments},
        {"quality", target->congestion.fraction},
        {"bitrate_kbps", rate_meter_kbits(&target->meter, context->now.seconds)},
        {"packet_bytes", path_mtu_packet_bytes(context, target)},
    };
    event_post_stats(context->events, &listener->endpoint, stats, COUNT_OF(stats));
}

void source_stats_post(struct source_context *context)
{
    for (int slot = 0; slot < context->targets.slot_count; slot++) {
        struct target *target = context->targets.slots[slot];
        if (!target) continue;
        if (target->listener_count == 0)
            post_stats_of(context, target, &(struct listener){.endpoint = target->endpoint});
        for (int i = 0; i < target->listener_count; i++)
            post_stats_of(context, target, &target->listeners[i]);
        send_paths_post_stats(context, target);
    }
}
