#include "stream/source/network/source_ping.h"

#include "base/numbers.h"
#include "stream/source/network/address_validation.h"
#include "stream/source/network/path_mtu.h"
#include "stream/source/network/send_paths.h"

/* A listener is forgotten when it has been silent for this long, and for so many pings. A sink
 * forgets a source after the same time. */
static const double SILENT_SECONDS = 10, SILENT_PINGS = 3;

/* In seconds, between the pings to a sink that has never answered; see schedule_next_ping(). */
static const double FIRST_HELLO_INTERVAL = 1, LAST_HELLO_INTERVAL = 16;

/* So that a validation, which lasts under a second, survives the loss of several pings. */
static const double VALIDATION_PING_SECONDS = 0.1;

/* Keeps the weight of a loss figure above 0, since it is divided by. */
static const double LEAST_LOSS_SECONDS = 1e-6;

static bool is_addition(const struct message *message)
{
    if (message->kind == MESSAGE_RESEND) return message->resend.kind != RESEND_BLOCKS;
    return message->kind != MESSAGE_REQUEST && message->kind != MESSAGE_ALIVE;
}

bool source_ping_note_message(struct source_context *context, struct target *target,
                              struct listener *listener, const struct message *message)
{
    listener->is_translated = message->is_translated;
    if (!is_addition(message)) return false;
    listener->addition_heard_at = context->now.seconds;
    if (listener->knows_additions) return false;
    listener->knows_additions = target->knows_additions = true;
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

/* A sink reports its loss since its last pong, which may have answered an MTU probe. So the figures
 * are averaged, by their times, up to the next ordinary pong. */
static void gather_loss(struct listener *listener, const struct ping_message *pong)
{
    const double seconds =
        clamp(pong->answered - listener->loss_at, LEAST_LOSS_SECONDS, SILENT_SECONDS);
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

/* Returns whether to send a ping now. A sink that has not answered may know only the original
 * messages, and print a line for any other. So it is pinged at doubling intervals. It is not pinged
 * once it has answered with only those, nor while a stream runs, whose format tells it as much. */
static bool schedule_next_ping(struct source_context *context, struct target *target,
                               bool is_streaming)
{
    const double now = context->now.seconds, ping_seconds = context->settings.ping_ms / 1e3;
    target_forget_silent(target, now - greater(SILENT_SECONDS, SILENT_PINGS * ping_seconds));
    const bool is_being_validated = target->validation.state != VALIDATION_IDLE;
    if (target->knows_additions || is_being_validated) {
        target->hello_interval = 0;
        target->ping_at = now + (is_being_validated ? VALIDATION_PING_SECONDS : ping_seconds);
        return true;
    }
    target->hello_interval =
        clamp(2 * target->hello_interval, FIRST_HELLO_INTERVAL, LAST_HELLO_INTERVAL);
    target->ping_at = now + target->hello_interval;
    return target->listener_count == 0 && !(is_streaming && target->active);
}

double source_ping_service(struct source_context *context, struct target *target, bool is_streaming)
{
    if (context->settings.ping_ms <= 0 && target->validation.state == VALIDATION_IDLE)
        return INFINITY;
    if (context->now.seconds >= target->ping_at &&
        schedule_next_ping(context, target, is_streaming)) {
        const struct ping_message ping = {.sent = address_validation_challenge(context, target),
                                          .clock = context->clock};
        send_paths_send(context, target, &target->endpoint,
                        &(struct message){.kind = MESSAGE_SOURCE_PING, .ping = ping});
    }
    return target->ping_at;
}
