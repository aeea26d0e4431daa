#include "stream/source/network/path_mtu.h"

#include "base/numbers.h"
#include "stream/source/network/send_paths.h"

#include <stdio.h>

/* A probe counts as lost after the round trip, so many of its deviations, and some slack for a busy
 * host or a stall of Wi-Fi. */
static const double ANSWER_DEVIATIONS = 2, ANSWER_SLACK_SECONDS = 0.05;
static const double GUESSED_ANSWER_SECONDS = 0.15; /* until the round trip is measured */

/* With pings off, a search may begin only this soon after a request for a resend. */
static const double TROUBLE_SECONDS = 1;

/* Keeps a search that is due at once from making the network thread spin. */
static const double LEAST_SLEEP_SECONDS = 1e-3;

/* A repair packet may list the sizes of its blocks. Fragments leave room for this many of them, or
 * for a quarter of the packet if that is less. */
enum { LISTED_BLOCKS = 16 };

int path_mtu_packet_bytes(const struct source_context *context, const struct target *target)
{
    int bytes = context->gateway.packet_bytes;
    for (int i = 0; target && i < MAX_SINK_PATHS; i++) {
        const struct send_path *path = &target->paths[i];
        if (path->mtu.limit_bytes > 0 && send_path_works(target, i))
            bytes = min_int(bytes, path->mtu.limit_bytes);
    }
    return bytes;
}

static int encryption_bytes(const struct source_context *context)
{
    return context->gateway.packet_bytes - gateway_message_bytes(&context->gateway);
}

int path_mtu_message_bytes(const struct source_context *context, const struct target *target)
{
    return path_mtu_packet_bytes(context, target) - encryption_bytes(context);
}

/* OSC pads to multiples of 4 bytes. */
size_t path_mtu_fragment_bytes(const struct source_context *context, const struct target *target,
                               size_t total_bytes)
{
    const int room = path_mtu_message_bytes(context, target) / 4 * 4 - FRAGMENT_OVERHEAD_BYTES;
    const int for_list = context->settings.fec_percent > 0
                             ? min_int(LISTED_BLOCKS * REPAIR_ENTRY_BYTES, room / 16 * 4)
                             : 0;
    return (size_t)max_int(room - for_list, (int)(total_bytes / MAX_FRAGMENTS) + 1);
}

void path_mtu_note_payload(const struct source_context *context, struct target *target,
                           size_t bytes)
{
    const int packet_bytes =
        ((int)bytes + 3) / 4 * 4 + FRAGMENT_OVERHEAD_BYTES + encryption_bytes(context);
    for (int i = 0; i < MAX_SINK_PATHS; i++)
        if (send_path_carries(target, i))
            mtu_search_note_packet(&target->paths[i].mtu, packet_bytes);
}

bool path_mtu_take_pong(struct target *target, const struct ping_message *pong, double now)
{
    for (int i = 0; i < MAX_SINK_PATHS; i++)
        if (mtu_search_take_answer(&target->paths[i].mtu, pong->sent, now)) return true;
    return false;
}

/* An adapter would not pad the ping, and a group's listeners have no one path. */
static const struct listener *find_probe_listener(const struct target *target)
{
    if (target->endpoint.address.is_group || target->validation.state != VALIDATION_IDLE)
        return NULL;
    for (int i = 0; i < target->listener_count; i++)
        if (target->listeners[i].knows_additions && !target->listeners[i].is_translated)
            return &target->listeners[i];
    return NULL;
}

static double answer_seconds(const struct listener *listener, const struct send_path *path)
{
    const struct round_trip *trip =
        round_trip_is_known(&path->round_trip) ? &path->round_trip : &listener->round_trip;
    if (!round_trip_is_known(trip)) return GUESSED_ANSWER_SECONDS;
    return trip->seconds + ANSWER_DEVIATIONS * trip->deviation + ANSWER_SLACK_SECONDS;
}

static void send_probe(struct source_context *context, struct target *target, int path, int bytes)
{

    const struct ping_message ping = {.sent = source_context_ping_stamp(context),
                                      .clock = context->clock,
                                      .padded_bytes = bytes - encryption_bytes(context)};
    mtu_search_log_probe(&target->paths[path].mtu, ping.sent, bytes);
    const struct endpoint to = {*send_path_address(target, path), target->endpoint.id};
    source_context_send(context, &to, &(struct message){.kind = MESSAGE_SOURCE_PING, .ping = ping});
}

static void report(struct source_context *context, struct target *target, int path,
                   int dropped_bytes)
{
    char host[HOST_TEXT_BYTES], via[2 * HOST_TEXT_BYTES] = "", text[STATUS_TEXT_BYTES];
    const struct address *address = send_path_address(target, path);
    address_host_text(address, host);
    if (path > 0) (void)snprintf(via, sizeof via, " by %s %d", host, address->port);
    (void)snprintf(text, sizeof text,
                   "packets of %d bytes do not arrive%s, but smaller ones do; now sending at most "
                   "%d bytes",
                   dropped_bytes, via, path_mtu_packet_bytes(context, target));
    event_post(context->events, event_of_problem(&target->endpoint, text));
}

static double serve_path(struct source_context *context, struct target *target, int path,
                         const struct listener *listener)
{
    struct mtu_search *search = &target->paths[path].mtu;
    const struct mtu_conditions conditions = {context->now.seconds,
                                              answer_seconds(listener, &target->paths[path]),
                                              context->gateway.packet_bytes};
    const struct mtu_round round = mtu_search_service(search, conditions);
    for (int i = 0; i < round.probe_count; i++)
        send_probe(context, target, path, round.probe_bytes[i]);
    if (round.dropped_bytes > 0) {
        report(context, target, path, round.dropped_bytes);
        congestion_init(&target->congestion); /* that loss was not for want of bandwidth */
    }
    return greater(mtu_search_due(search), conditions.now + LEAST_SLEEP_SECONDS);
}

double path_mtu_service(struct source_context *context, struct target *target)
{
    const struct listener *listener = find_probe_listener(target);

    const bool may_begin = context->settings.ping_ms > 0 ||
                           context->now.seconds < target->resend_requested_at + TROUBLE_SECONDS;
    double due = INFINITY;
    for (int i = 0; listener && i < MAX_SINK_PATHS; i++)
        if (send_path_works(target, i) && (may_begin || target->paths[i].mtu.state != MTU_WATCHING))
            due = lesser(due, serve_path(context, target, i, listener));
    return due;
}
