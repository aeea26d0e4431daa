#include "stream/source/path_mtu.h"

#include "base/numbers.h"
#include "stream/source/send_legs.h"

#include <stdio.h>

static const double GUESSED_ANSWER_SECONDS = 0.15;
static const double ANSWER_SLACK_SECONDS = 0.05; /* for a busy host, or a stall of Wi-Fi */
static const double BLUR_SECONDS = 20e-6;        /* makes a probe's time unique and unguessable */
static const double TROUBLE_SECONDS = 1;

int path_mtu_packet_bytes(const struct station *station, const struct target *target)
{
    int bytes = station->gateway.packet_bytes;
    for (int i = 0; target && i < MAX_SINK_PATHS; i++) {
        const struct send_leg *leg = &target->legs[i];
        if (leg->mtu.limit_bytes > 0 && send_leg_works(target, i))
            bytes = min_int(bytes, leg->mtu.limit_bytes);
    }
    return bytes;
}

static int seal_bytes(const struct station *station)
{
    return station->gateway.packet_bytes - gateway_message_bytes(&station->gateway);
}

int path_mtu_message_bytes(const struct station *station, const struct target *target)
{
    return path_mtu_packet_bytes(station, target) - seal_bytes(station);
}

/* Repair packets list the sizes of their blocks, and need some room for that. */
size_t path_mtu_fragment_bytes(const struct station *station, const struct target *target,
                               size_t total_bytes)
{
    const int room = path_mtu_message_bytes(station, target) / 4 * 4 - FRAGMENT_OVERHEAD_BYTES;
    const int for_list =
        station->settings.fec_percent > 0 ? min_int(16 * REPAIR_ENTRY_BYTES, room / 16 * 4) : 0;
    return (size_t)max_int(room - for_list, (int)(total_bytes / MAX_FRAGMENTS) + 1);
}

void path_mtu_note_payload(const struct station *station, struct target *target, size_t bytes)
{
    const int packet_bytes =
        ((int)bytes + 3) / 4 * 4 + FRAGMENT_OVERHEAD_BYTES + seal_bytes(station);
    for (int i = 0; i < MAX_SINK_PATHS; i++)
        if (send_leg_carries(target, i)) mtu_search_note_packet(&target->legs[i].mtu, packet_bytes);
}

bool path_mtu_take_pong(struct target *target, const struct ping_message *pong, double now)
{
    for (int i = 0; i < MAX_SINK_PATHS; i++)
        if (mtu_search_take_answer(&target->legs[i].mtu, pong->sent, now)) return true;
    return false;
}

/* An adapter would not pad the ping, and a group's listeners have no one path. */
static const struct listener *find_answerer(const struct target *target)
{
    if (target->endpoint.address.is_group || target->trial.state != TRIAL_NONE) return NULL;
    for (int i = 0; i < target->listener_count; i++)
        if (target->listeners[i].knows_additions && !target->listeners[i].is_translated)
            return &target->listeners[i];
    return NULL;
}

static double answer_seconds(const struct listener *listener, const struct send_leg *leg)
{
    const struct round_trip *trip =
        round_trip_is_known(&leg->round_trip) ? &leg->round_trip : &listener->round_trip;
    if (!round_trip_is_known(trip)) return GUESSED_ANSWER_SECONDS;
    return trip->seconds + 2 * trip->deviation + ANSWER_SLACK_SECONDS;
}

static void send_probe(struct station *station, struct target *target, int leg, int bytes)
{
    const double blur = BLUR_SECONDS * random_int31(&station->random) / INT32_MAX;
    const struct ping_message ping = {.sent = station->now.seconds - blur,
                                      .clock = station->clock,
                                      .padded_bytes = bytes - seal_bytes(station)};
    mtu_search_log_probe(&target->legs[leg].mtu, ping.sent, bytes);
    const struct endpoint to = {*send_leg_address(target, leg), target->endpoint.id};
    station_send(station, &to, &(struct message){.kind = MESSAGE_SOURCE_PING, .ping = ping});
}

static void report(struct station *station, struct target *target, int leg, int vanished_bytes)
{
    char host[HOST_TEXT_BYTES], path[2 * HOST_TEXT_BYTES] = "", text[320];
    const struct address *address = send_leg_address(target, leg);
    address_host_text(address, host);
    if (leg > 0) (void)snprintf(path, sizeof path, " by %s %d", host, address->port);
    (void)snprintf(text, sizeof text,
                   "packets of %d bytes do not arrive%s, but smaller ones do; now sending at most "
                   "%d bytes",
                   vanished_bytes, path, path_mtu_packet_bytes(station, target));
    event_post(&station->events, event_of_problem(&target->endpoint, text));
}

static double serve_leg(struct station *station, struct target *target, int leg,
                        const struct listener *listener)
{
    struct mtu_search *search = &target->legs[leg].mtu;
    const struct mtu_terms terms = {station->now.seconds,
                                    answer_seconds(listener, &target->legs[leg]),
                                    station->gateway.packet_bytes};
    const struct mtu_round round = mtu_search_service(search, terms);
    for (int i = 0; i < round.probe_count; i++)
        send_probe(station, target, leg, round.probe_bytes[i]);
    if (round.vanished_bytes > 0) {
        report(station, target, leg, round.vanished_bytes);
        congestion_init(&target->congestion); /* that loss was not for want of bandwidth */
    }
    return greater(mtu_search_due(search), terms.now + 1e-3);
}

double path_mtu_service(struct station *station, struct target *target)
{
    const struct listener *listener = find_answerer(target);
    /* With pings off, only a sink that misses something is probed. */
    const bool may_begin =
        station->settings.ping_ms > 0 || station->now.seconds < target->asked_at + TROUBLE_SECONDS;
    double due = INFINITY;
    for (int i = 0; listener && i < MAX_SINK_PATHS; i++)
        if (send_leg_works(target, i) && (may_begin || target->legs[i].mtu.state != MTU_WATCHING))
            due = lesser(due, serve_leg(station, target, i, listener));
    return due;
}
