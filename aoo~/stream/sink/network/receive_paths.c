#include "stream/sink/network/receive_paths.h"

#include <string.h>

/* A path is up for this long after its last packet: two of the source's checks, in case it sends no
 * audio. */
static const double UP_SECONDS = 0.6;

/* A path is forgotten after this long without a packet, if the source has sent no check either. */
static const double FORGOTTEN_SECONDS = 10;

/* A path's lag is averaged over this many packets, and allowed for with this many mean deviations.
 */
static const double LAG_MEMORY_PACKETS = 256, LAG_DEVIATIONS = 3;

/* Enough for the resend requests after an outage of some seconds. */
static const double MAX_CREDIT_BYTES = 65536;

/* What any packet earns in credit, besides its payload. It is about the size of a check. */
enum { LEAST_PACKET_BYTES = 48 };

/* A packet that is addressed to a peer takes the peer's one route, whatever the rest of its address
 * says. So the peer is taken out of the address, except for packets that came through a relay:
 * those have no `via`, and can only be answered by that route. */
struct address receive_paths_reply_address(const struct address *from)
{
    struct address back = *from;
    if (address_has_via(from)) back.peer = NULL;
    return back;
}

bool receive_paths_include(const struct receive_paths *paths, const struct address *address)
{
    for (int i = 0; i < MAX_SINK_PATHS; i++)
        if (paths->all[i].is_used && address_equal(&paths->all[i].address, address)) return true;
    return false;
}

int receive_paths_count(const struct receive_paths *paths)
{
    int count = 0;
    for (int i = 0; i < MAX_SINK_PATHS; i++) count += paths->all[i].is_used;
    return count;
}

static bool is_up(const struct receive_path *path, double now)
{
    return path->is_used && now < path->heard_at + UP_SECONDS;
}

static struct receive_path *find(struct receive_paths *paths, const struct address *from)
{
    for (struct receive_path *path = paths->all; path < paths->all + MAX_SINK_PATHS; path++)
        if (path->is_used && address_equal(&path->address, from) &&
            memcmp(path->address.via, from->via, IP_BYTES) == 0)
            return path;
    return NULL;
}

static struct receive_path *add(struct receive_paths *paths, double now)
{
    struct receive_path *place = paths->all;
    for (struct receive_path *path = place; path < paths->all + MAX_SINK_PATHS && place->is_used;
         path++)
        if (!path->is_used || path->heard_at < place->heard_at) place = path;
    if (is_up(place, now)) return NULL;
    *place = (struct receive_path){.is_used = true};
    paths->delays.paths[place - paths->all] = (struct path_delay){0};
    return place;
}

static size_t payload_bytes(const struct message *message)
{
    if (message->kind == MESSAGE_DATA) return message->data.fragment.size;
    return message->kind == MESSAGE_REPAIR ? message->repair.size : 0;
}

bool receive_paths_note_message(struct receive_paths *paths, const struct address *from,
                                const struct message *message, double now)
{
    struct receive_path *known = find(paths, from), *path = known ? known : add(paths, now);
    paths->latest = path;
    if (!path) return false;
    const size_t bytes = LEAST_PACKET_BYTES + payload_bytes(message);
    path->address = receive_paths_reply_address(from);
    path->heard_at = now;
    path->credit_bytes = lesser(path->credit_bytes + (double)bytes, MAX_CREDIT_BYTES);
    return !known;
}

unsigned receive_paths_take_check(struct receive_paths *paths, const struct check_message *check,
                                  double now)
{
    paths->checked_at = now;
    const unsigned own = 1U << check->path;
    unsigned heard = own;
    for (struct receive_path *path = paths->all; path < paths->all + MAX_SINK_PATHS; path++) {
        const unsigned before = path->numbers;
        path->numbers &= check->paths & ~own;
        if (path == paths->latest) path->numbers |= own;
        if (before && !path->numbers) path->is_used = false; /* removed, or at a new address */
        if (is_up(path, now)) heard |= path->numbers;
    }
    return heard;
}

/* A stream's fragments get consecutive keys, so that they do not displace each other in the filter.
 */
static uint64_t key_of(const struct message *message)
{
    uint64_t salt = (uint64_t)message->salt;
    const uint64_t description = random_next(&salt);
    if (message->kind == MESSAGE_REPAIR) return ~description + message->repair.key;
    const struct fragment *fragment = &message->data.fragment;
    return description + (uint64_t)fragment->seq * (uint64_t)max_int(fragment->count, 1) +
           (uint64_t)fragment->index;
}

bool receive_paths_take_audio(struct receive_paths *paths, const struct message *message,
                              double now)
{
    struct receive_path *path = paths->latest;
    if (!path) return false;
    double lag;
    const bool is_first = duplicate_filter_note(paths->copies, RECEIVED_COPIES, key_of(message),
                                                (int)(path - paths->all), now, &lag);
    rate_meter_count(&path->meter, payload_bytes(message) + DATA_HEADER_BYTES, now);
    path_delays_count(&paths->delays, (int)(path - paths->all), payload_bytes(message), is_first);
    path->first_packets += is_first;
    const double gain = 1 / lesser(++path->packets, LAG_MEMORY_PACKETS);
    path->lag_seconds += gain * (lag - path->lag_seconds);
    path->lag_deviation += gain * (fabs(lag - path->lag_seconds) - path->lag_deviation);
    return is_first;
}

struct round_trip receive_paths_take_pong(struct receive_paths *paths, double trip_seconds,
                                          double now)
{
    struct receive_path *own = paths->latest;
    round_trip_feed(&own->round_trip, trip_seconds);
    struct round_trip best = own->round_trip;
    for (const struct receive_path *path = paths->all; path < paths->all + MAX_SINK_PATHS; path++)
        if (path->is_used && path->pong_at > own->pong_at &&
            path->round_trip.seconds < best.seconds)
            best = path->round_trip;
    own->pong_at = now;
    return best;
}

double receive_paths_lag_seconds(const struct receive_paths *paths, double now)
{
    double longest = 0;
    for (const struct receive_path *path = paths->all; path < paths->all + MAX_SINK_PATHS; path++)
        if (is_up(path, now))
            longest = greater(longest, path->lag_seconds + LAG_DEVIATIONS * path->lag_deviation);
    return longest;
}

void receive_paths_expire(struct receive_paths *paths, double now)
{
    if (now < paths->checked_at + FORGOTTEN_SECONDS) return;
    for (struct receive_path *path = paths->all; path < paths->all + MAX_SINK_PATHS; path++)
        if (now > path->heard_at + FORGOTTEN_SECONDS && path != paths->latest)
            path->is_used = false;
}

void receive_paths_post_stats(struct receive_paths *paths, struct mpsc_queue *events, double now)
{
    if (receive_paths_count(paths) < 2) return;
    for (struct receive_path *path = paths->all; path < paths->all + MAX_SINK_PATHS; path++) {
        if (!path->is_used) continue;
        const struct stat_figure stats[] = {
            {"up", is_up(path, now)},
            {"round_trip_ms", 1e3 * path->round_trip.seconds},
            {"bitrate_kbps", rate_meter_kbits(&path->meter, now)},
            {"packets", path->packets},
            {"first", path->first_packets},
            {"lag_ms", 1e3 * path->lag_seconds},
        };
        event_post_path_stats(events, paths->name, &path->address, stats, COUNT_OF(stats));
    }
}
