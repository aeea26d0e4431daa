#include "stream/sink/receive_legs.h"

#include <string.h>

static const double UP_SECONDS = 0.6; /* two of the source's checks, if it sends no audio */
static const double FORGOTTEN_SECONDS = 10;
static const double LAG_MEMORY_PACKETS = 256;
static const double MAX_CREDIT_BYTES = 65536; /* the requests after a blackout of seconds */
enum { LEAST_PACKET_BYTES = 48 };             /* about the size of a check */

/* Packets for a peer follow its one route, whichever of its addresses they name. Only those that
 * came through a relay have no `via`, and need that. */
struct address receive_legs_way_back(const struct address *from)
{
    struct address back = *from;
    if (address_has_via(from)) back.peer = NULL;
    return back;
}

bool receive_legs_include(const struct receive_legs *legs, const struct address *address)
{
    for (int i = 0; i < MAX_SINK_PATHS; i++)
        if (legs->all[i].is_used && address_equal(&legs->all[i].address, address)) return true;
    return false;
}

int receive_legs_count(const struct receive_legs *legs)
{
    int count = 0;
    for (int i = 0; i < MAX_SINK_PATHS; i++) count += legs->all[i].is_used;
    return count;
}

static bool is_up(const struct receive_leg *leg, double now)
{
    return leg->is_used && now < leg->heard_at + UP_SECONDS;
}

static struct receive_leg *find(struct receive_legs *legs, const struct address *from)
{
    for (struct receive_leg *leg = legs->all; leg < legs->all + MAX_SINK_PATHS; leg++)
        if (leg->is_used && address_equal(&leg->address, from) &&
            memcmp(leg->address.via, from->via, IP_BYTES) == 0)
            return leg;
    return NULL;
}

static struct receive_leg *add(struct receive_legs *legs, double now)
{
    struct receive_leg *place = legs->all;
    for (struct receive_leg *leg = place; leg < legs->all + MAX_SINK_PATHS && place->is_used; leg++)
        if (!leg->is_used || leg->heard_at < place->heard_at) place = leg;
    if (is_up(place, now)) return NULL;
    *place = (struct receive_leg){.is_used = true};
    legs->queues.legs[place - legs->all] = (struct leg_queue){0};
    return place;
}

static size_t payload_bytes(const struct message *message)
{
    if (message->kind == MESSAGE_DATA) return message->data.fragment.size;
    return message->kind == MESSAGE_REPAIR ? message->repair.size : 0;
}

bool receive_legs_hear(struct receive_legs *legs, const struct address *from,
                       const struct message *message, double now)
{
    struct receive_leg *known = find(legs, from), *leg = known ? known : add(legs, now);
    legs->latest = leg;
    if (!leg) return false;
    const size_t bytes = LEAST_PACKET_BYTES + payload_bytes(message);
    leg->address = receive_legs_way_back(from);
    leg->heard_at = now;
    leg->credit_bytes = lesser(leg->credit_bytes + (double)bytes, MAX_CREDIT_BYTES);
    return !known;
}

unsigned receive_legs_take_check(struct receive_legs *legs, const struct check_message *check,
                                 double now)
{
    legs->checked_at = now;
    const unsigned own = 1U << check->path;
    unsigned heard = own;
    for (struct receive_leg *leg = legs->all; leg < legs->all + MAX_SINK_PATHS; leg++) {
        const unsigned before = leg->numbers;
        leg->numbers &= check->paths & ~own;
        if (leg == legs->latest) leg->numbers |= own;
        if (before && !leg->numbers) leg->is_used = false; /* removed, or at a new address */
        if (is_up(leg, now)) heard |= leg->numbers;
    }
    return heard;
}

/* A stream's fragments get keys in a row, so that they do not displace each other. */
static uint64_t key_of(const struct message *message)
{
    uint64_t salt = (uint64_t)message->salt;
    const uint64_t stream = random_next(&salt);
    if (message->kind == MESSAGE_REPAIR) return ~stream + message->repair.key;
    const struct fragment *fragment = &message->data.fragment;
    return stream + (uint64_t)fragment->seq * (uint64_t)max_int(fragment->count, 1) +
           (uint64_t)fragment->index;
}

bool receive_legs_take_audio(struct receive_legs *legs, const struct message *message, double now)
{
    struct receive_leg *leg = legs->latest;
    if (!leg) return false;
    double lag;
    const bool is_first = copy_filter_note(legs->copies, RECEIVED_COPIES, key_of(message),
                                           (int)(leg - legs->all), now, &lag);
    rate_meter_count(&leg->meter, payload_bytes(message) + DATA_HEADER_BYTES, now);
    leg_queues_count(&legs->queues, (int)(leg - legs->all), payload_bytes(message), is_first);
    leg->first_packets += is_first;
    const double gain = 1 / lesser(++leg->packets, LAG_MEMORY_PACKETS);
    leg->lag_seconds += gain * (lag - leg->lag_seconds);
    leg->lag_deviation += gain * (fabs(lag - leg->lag_seconds) - leg->lag_deviation);
    return is_first;
}

struct round_trip receive_legs_take_pong(struct receive_legs *legs, double trip_seconds, double now)
{
    struct receive_leg *own = legs->latest;
    round_trip_feed(&own->round_trip, trip_seconds);
    struct round_trip best = own->round_trip;
    for (const struct receive_leg *leg = legs->all; leg < legs->all + MAX_SINK_PATHS; leg++)
        if (leg->is_used && leg->pong_at > own->pong_at && leg->round_trip.seconds < best.seconds)
            best = leg->round_trip;
    own->pong_at = now;
    return best;
}

double receive_legs_lag_seconds(const struct receive_legs *legs, double now)
{
    double longest = 0;
    for (const struct receive_leg *leg = legs->all; leg < legs->all + MAX_SINK_PATHS; leg++)
        if (is_up(leg, now)) longest = greater(longest, leg->lag_seconds + 3 * leg->lag_deviation);
    return longest;
}

void receive_legs_expire(struct receive_legs *legs, double now)
{
    if (now < legs->checked_at + FORGOTTEN_SECONDS) return;
    for (struct receive_leg *leg = legs->all; leg < legs->all + MAX_SINK_PATHS; leg++)
        if (now > leg->heard_at + FORGOTTEN_SECONDS && leg != legs->latest) leg->is_used = false;
}

void receive_legs_post_stats(struct receive_legs *legs, struct mpsc_queue *events, double now)
{
    if (receive_legs_count(legs) < 2) return;
    for (struct receive_leg *leg = legs->all; leg < legs->all + MAX_SINK_PATHS; leg++) {
        if (!leg->is_used) continue;
        const struct stat_figure stats[] = {
            {"up", is_up(leg, now)},
            {"round_trip_ms", 1e3 * leg->round_trip.seconds},
            {"bitrate_kbps", rate_meter_kbits(&leg->meter, now)},
            {"packets", leg->packets},
            {"first", leg->first_packets},
            {"lag_ms", 1e3 * leg->lag_seconds},
        };
        event_post_path_stats(events, legs->name, &leg->address, stats, COUNT_OF(stats));
    }
}
