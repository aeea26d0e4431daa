#include "stream/source/contact.h"

#include "base/numbers.h"
#include "stream/source/path_mtu.h"
#include "stream/source/probation.h"
#include "stream/source/send_legs.h"

static const double SILENT_SECONDS = 10;
static const double FIRST_HELLO_INTERVAL = 1, LAST_HELLO_INTERVAL = 16;
static const double REPORT_SECONDS = 0.1;
static const double TRIAL_PING_SECONDS = 0.1;

static bool is_addition(const struct message *message)
{
    if (message->kind == MESSAGE_RESEND) return message->resend.kind != RESEND_BLOCKS;
    return message->kind != MESSAGE_REQUEST && message->kind != MESSAGE_ALIVE;
}

bool contact_note(struct station *station, struct target *target, struct listener *listener,
                  const struct message *message)
{
    listener->is_translated = message->is_translated;
    if (!is_addition(message)) return false;
    listener->added_verbs_heard_at = station->now.seconds;
    if (listener->knows_additions) return false;
    listener->knows_additions = target->knows_additions = true;
    if (message->kind != MESSAGE_SINK_PONG && target->trial.state == TRIAL_NONE)
        target->call_at = station->now.seconds;
    return true;
}

void contact_answer_ping(struct station *station, const struct endpoint *from,
                         const struct ping_message *ping)
{
    const double now = station->now.seconds;
    const struct ping_message pong = {
        .sent = ping->sent, .received = now, .answered = now, .clock = station->clock};
    station_send(station, from, &(struct message){.kind = MESSAGE_SOURCE_PONG, .ping = pong});
}

/* A sink tells its loss since its last answer, which may have been to a probe. */
static void gather_loss(struct listener *listener, const struct ping_message *pong)
{
    const double seconds = clamp(pong->answered - listener->loss_at, 1e-6, SILENT_SECONDS);
    listener->loss_at = pong->answered;
    listener->lost_seconds += seconds * clamp(pong->loss, 0, 1);
    listener->judged_seconds += seconds;
}

void contact_take_pong(struct station *station, struct target *target, struct listener *listener,
                       const struct ping_message *pong)
{
    const double trip = station->now.seconds - pong->sent;
    if (trip < 0 || trip > SILENT_SECONDS) return;
    if (path_mtu_take_pong(target, pong, station->now.seconds)) {
        gather_loss(listener, pong);
        return;
    }
    if (!probation_check(target, pong) && target->trial.state != TRIAL_NONE) return;
    if (target->takes_paths && pong->sent <= listener->newest_pong) return;
    listener->newest_pong = pong->sent;
    if (!target->takes_paths) round_trip_feed(&listener->round_trip, trip);
    gather_loss(listener, pong);
    listener->loss = listener->lost_seconds / listener->judged_seconds;
    listener->lost_seconds = listener->judged_seconds = 0;
    if (station->settings.ping_ms <= 0) return;
    struct event *event = event_of_ping(&listener->endpoint, pong, pong->wall_offset, station->now);
    if (event) event->figures[event->figure_count++] = listener->loss;
    event_post(&station->events, event);
}

/* A sink that has not answered may know only the original messages, and prints a line for any
 * other. It is greeted ever more rarely, and not at all once it has shown that, or while formats
 * tell it as much. */
static bool is_to_be_called(struct station *station, struct target *target, bool is_streaming)
{
    const double now = station->now.seconds, ping_seconds = station->settings.ping_ms / 1e3;
    target_forget_silent(target, now - greater(SILENT_SECONDS, 3 * ping_seconds));
    const bool is_on_trial = target->trial.state != TRIAL_NONE;
    if (target->knows_additions || is_on_trial) {
        target->hello_interval = 0;
        target->call_at = now + (is_on_trial ? TRIAL_PING_SECONDS : ping_seconds);
        return true;
    }
    target->hello_interval =
        clamp(2 * target->hello_interval, FIRST_HELLO_INTERVAL, LAST_HELLO_INTERVAL);
    target->call_at = now + target->hello_interval;
    return target->listener_count == 0 && !(is_streaming && target->active);
}

static double report_resends(struct station *station, struct target *target)
{
    const double now = station->now.seconds;
    for (int i = 0; i < target->listener_count; i++) {
        struct listener *listener = &target->listeners[i];
        const double count = listener->resent_fragments - listener->reported_resent_fragments;
        if (count == 0) continue;
        if (now < target->reported_at + REPORT_SECONDS && now > target->reported_at)
            return target->reported_at + REPORT_SECONDS;
        target->reported_at = now;
        listener->reported_resent_fragments += count;
        event_post(&station->events,
                   event_with_figures(EVENT_FRAME_RESENT, &listener->endpoint, &count, 1));
    }
    return INFINITY;
}

double contact_service(struct station *station, bool is_streaming)
{
    double due = INFINITY;
    for (int slot = 0; slot < station->targets.slot_count; slot++) {
        struct target *target = station->targets.slots[slot];
        if (!target) continue;
        due = lesser(due, report_resends(station, target));
        due = lesser(due, send_legs_service(station, target));
        due = lesser(due, path_mtu_service(station, target));
        if (station->settings.ping_ms <= 0 && target->trial.state == TRIAL_NONE) continue;
        if (station->now.seconds >= target->call_at &&
            is_to_be_called(station, target, is_streaming)) {
            const struct ping_message ping = {.sent = probation_challenge(station, target),
                                              .clock = station->clock};
            send_legs_send(station, target, &target->endpoint,
                           &(struct message){.kind = MESSAGE_SOURCE_PING, .ping = ping});
        }
        due = lesser(due, target->call_at);
    }
    return due;
}

static void post_stats_of(struct station *station, struct target *target,
                          const struct listener *listener)
{
    const struct stat_figure stats[] = {
        {"round_trip_ms", 1e3 * listener->round_trip.seconds},
        {"jitter_ms", 1e3 * listener->round_trip.deviation},
        {"loss", listener->loss},
        {"resent", listener->resent_fragments},
        {"quality", target->congestion.share},
        {"bitrate_kbps", rate_meter_kbits(&target->meter, station->now.seconds)},
        {"packet_bytes", path_mtu_packet_bytes(station, target)},
    };
    event_post_stats(&station->events, &listener->endpoint, stats, COUNT_OF(stats));
}

void contact_post_stats(struct station *station)
{
    for (int slot = 0; slot < station->targets.slot_count; slot++) {
        struct target *target = station->targets.slots[slot];
        if (!target) continue;
        if (target->listener_count == 0)
            post_stats_of(station, target, &(struct listener){.endpoint = target->endpoint});
        for (int i = 0; i < target->listener_count; i++)
            post_stats_of(station, target, &target->listeners[i]);
        send_legs_post_stats(station, target);
    }
}
