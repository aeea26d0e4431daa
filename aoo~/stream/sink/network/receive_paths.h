/* The paths of a source that sends by several, with what is measured of each. A path, as this end
 * sees it, is the source's address together with the address of ours that it sends to. multipath.h
 * manages it. For the network thread. */
#pragma once

#include "stream/duplicate_filter.h"
#include "stream/event.h"
#include "stream/rate_meter.h"
#include "stream/sink/network/path_delays.h"
#include "time/round_trip.h"

/* How many packets are remembered to recognise copies, and so by how many one path may lag another:
 * 0.7 s of 32 channels. */
enum { RECEIVED_COPIES = 4096 };

struct receive_path {
    bool is_used;
    struct address address;
    unsigned
        numbers; /* a bit for each of the source's path numbers that is known to be this path */
    double heard_at, pong_at;
    double credit_bytes; /* how much may be sent back, since its address may be forged */
    struct round_trip round_trip;
    struct rate_meter meter;
    double packets, first_packets;     /* of audio */
    double lag_seconds, lag_deviation; /* behind the first copy */
};

/* Begins as all zeros. */
struct receive_paths {
    struct receive_paths *next;  /* in the context's list */
    const struct endpoint *name; /* by which the host knows the source */
    struct receive_path all[MAX_SINK_PATHS];
    struct receive_path
        *latest; /* that the present message came by; NULL if there was no room for it */
    double checked_at;
    double named_at; /* when `name` was last one of the paths */
    struct path_delays delays;
    struct duplicate_entry copies[RECEIVED_COPIES];
};

/* Where to answer by the path that `from` has taken. */
struct address receive_paths_reply_address(const struct address *from);

bool receive_paths_include(const struct receive_paths *paths, const struct address *address);
int receive_paths_count(const struct receive_paths *paths);

/* Call it for every message from the source, before the others below. Returns whether its path is
 * a new one. */
bool receive_paths_note_message(struct receive_paths *paths, const struct address *from,
                                const struct message *message, double now);

/* Returns a bit for each of the source's paths that has brought something lately. */
unsigned receive_paths_take_check(struct receive_paths *paths, const struct check_message *check,
                                  double now);

/* For a data or repair message. Returns whether this is its first copy. */
bool receive_paths_take_audio(struct receive_paths *paths, const struct message *message,
                              double now);

/* Returns the round trip of the fastest path that still answers. */
struct round_trip receive_paths_take_pong(struct receive_paths *paths, double trip_seconds,
                                          double now);

/* How far the slowest working path usually lags the first copy, jitter included. The buffer needs
 * this much more to survive the failure of the fastest path. */
double receive_paths_lag_seconds(const struct receive_paths *paths, double now);

/* Forgets the silent paths of a source that no longer checks them. */
void receive_paths_expire(struct receive_paths *paths, double now);

void receive_paths_post_stats(struct receive_paths *paths, struct mpsc_queue *events, double now);
