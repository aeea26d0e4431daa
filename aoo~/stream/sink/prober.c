#include "stream/sink/prober.h"

#include "base/numbers.h"
#include "stream/sink/multipath.h"

/* Probes come fast at first, for a round trip to resend by. With sync they stay fast: the error of
 * the clock offset falls with their number. */
static const double FIRST_INTERVAL = 0.02, EAGER_SECONDS = 0.3;
static const double SYNC_INTERVAL = 0.025, SYNC_SLEEPING_INTERVAL = 0.1, WALL_CLOCK_INTERVAL = 0.25;
static const double STREAMING_SECONDS = 1, MAX_TRIP_SECONDS = 10;

void prober_start(struct prober *prober, const struct path *path)
{
    prober->is_started = true;
    prober->has_heard_pong = false;
    prober->started_at = path->desk->now.seconds;
    prober->probed_at = -INFINITY;
}

void prober_greet(struct prober *prober, const struct path *path)
{
    if (path->desk->now.seconds > prober->probed_at + FIRST_INTERVAL) prober->probed_at = -INFINITY;
}

static double take_loss(struct prober *prober, struct track *track)
{
    if (!track) return 0;
    const int64_t played = atomic_load(&track->meters.played_blocks) - prober->reported_played;
    const int64_t dropped = atomic_load(&track->meters.dropped_blocks) - prober->reported_dropped;
    prober->reported_played += played;
    prober->reported_dropped += dropped;
    return dropped > 0 && played >= 0 ? (double)dropped / (double)(played + dropped) : 0;
}

void prober_answer(struct prober *prober, struct path *path, const struct endpoint *from,
                   const struct ping_message *ping)
{
    const struct instant now = path->desk->now;
    if (!prober->has_heard_pong) prober->probed_at = -INFINITY;
    if (!path->legs || ping->sent != prober->answered_ping)
        prober->answered_loss = take_loss(prober, path->track);
    prober->answered_ping = ping->sent;
    const struct ping_message pong = {.sent = ping->sent,
                                      .received = now.seconds,
                                      .answered = now.seconds,
                                      .wall_offset = now.wall_offset,
                                      .loss = prober->answered_loss};
    multipath_reply(path, from, &(struct message){.kind = MESSAGE_SINK_PONG, .ping = pong});
}

void prober_take_pong(struct prober *prober, struct path *path, const struct ping_message *pong)
{
    struct desk *desk = path->desk;
    const double now = desk->now.seconds, trip = now - pong->sent,
                 held = pong->answered - pong->received;
    if (trip > MAX_TRIP_SECONDS || held < 0 || held > trip) return;
    if (pong->sent < desk->began_at) return; /* it answers the sink that was here before us */
    if (!path->is_pinged) path->round_trip = (struct round_trip){0};
    if (path->legs && path->legs->latest)
        path->round_trip = receive_legs_take_pong(path->legs, trip, now);
    else
        round_trip_feed(&path->round_trip, trip);
    path->round_trip_at = now;
    path->is_pinged = prober->has_heard_pong = true;

    /* The first answer bounds the clock offset best; slower paths would only add noise. */
    if (path->legs && pong->sent <= prober->newest_pong) return;
    prober->newest_pong = pong->sent;
    timekeeper_take_clock(&path->keeper, &pong->clock, desk->now);
    timekeeper_take_pong(&path->keeper, pong, now);

    const double ping_seconds = desk->settings.ping_ms / 1e3;
    if (!path->track || ping_seconds <= 0 || pong->sent < prober->reported_at + 0.99 * ping_seconds)
        return;
    prober->reported_at = pong->sent;
    event_post(&desk->events,
               event_of_ping(&path->endpoint, pong, pong->clock.wall_offset, desk->now));
}

static double probe_interval(const struct prober *prober, const struct desk *desk,
                             bool is_streaming)
{
    const struct sink_settings *settings = &desk->settings;
    double interval = settings->ping_ms > 0 ? settings->ping_ms / 1e3 : INFINITY;
    const double age = prober->probed_at - prober->started_at;
    const double backing_off = clamp(age / 2, FIRST_INTERVAL, MAX_TRIP_SECONDS);

    /* An address that has never answered may be a forged one. */
    if (!prober->has_heard_pong) return is_streaming ? backing_off : INFINITY;
    if (age < EAGER_SECONDS) interval = lesser(interval, backing_off);
    if (settings->sync == SYNC_WALL_CLOCK) interval = lesser(interval, WALL_CLOCK_INTERVAL);
    if (settings->sync == SYNC_MEASURED)
        interval =
            lesser(interval, is_streaming || age < 2 ? SYNC_INTERVAL : SYNC_SLEEPING_INTERVAL);
    return interval;
}

static double probe(struct prober *prober, struct path *path, bool is_streaming)
{
    struct desk *desk = path->desk;
    const double now = desk->now.seconds;
    if (prober->probed_at > -INFINITY) {
        const double due = prober->probed_at + probe_interval(prober, desk, is_streaming);
        if (now < due) return due;
    }
    desk_send(desk, &path->endpoint,
              &(struct message){.kind = MESSAGE_SINK_PING, .ping.sent = now});
    prober->probed_at = now;
    return now + probe_interval(prober, desk, is_streaming);
}

double prober_service(struct prober *prober, struct path *path, double data_at)
{
    struct desk *desk = path->desk;
    const double now = desk->now.seconds;
    const bool is_streaming = path->track && now < data_at + STREAMING_SECONDS;
    const double due = prober->is_started ? probe(prober, path, is_streaming) : INFINITY;
    if (!is_streaming || desk->settings.ping_ms <= 0) return due;
    if (now >= prober->alive_at + desk->settings.ping_ms / 1e3) {
        desk_send(desk, &path->endpoint, &(struct message){.kind = MESSAGE_ALIVE});
        prober->alive_at = now;
    }
    return lesser(due, prober->alive_at + desk->settings.ping_ms / 1e3);
}
