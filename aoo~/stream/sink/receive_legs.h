/* The paths of a source that has said that it sends by several. A leg is one path as this end sees
 * it: the source's address, and the address of ours that it writes to. */
#pragma once

#include "stream/copy_filter.h"
#include "stream/event.h"
#include "stream/rate_meter.h"
#include "stream/sink/leg_queues.h"
#include "time/round_trip.h"

/* Packets by which one leg may lag another: 0.7 s of 32 channels. */
enum { RECEIVED_COPIES = 4096 };

struct receive_leg {
    bool is_used;
    struct address address;
    unsigned numbers; /* a bit for each of the source's paths that is known to end here */
    double heard_at, pong_at;
    double credit_bytes; /* what may be sent back: its address may be forged */
    struct round_trip round_trip;
    struct rate_meter meter;
    double packets, first_packets;     /* of audio */
    double lag_seconds, lag_deviation; /* behind the first copy */
};

/* Begins as all zeros. */
struct receive_legs {
    struct receive_legs *next;   /* in the desk's list */
    const struct endpoint *name; /* by which the patch knows the source */
    struct receive_leg all[MAX_SINK_PATHS];
    struct receive_leg *latest; /* of the message in hand; NULL if there was no room for it */
    double checked_at;
    double named_at; /* when `name` was last one of the legs */
    struct leg_queues queues;
    struct copy_entry copies[RECEIVED_COPIES];
};

/* Where to answer by the path that `from` has taken. */
struct address receive_legs_way_back(const struct address *from);

bool receive_legs_include(const struct receive_legs *legs, const struct address *address);
int receive_legs_count(const struct receive_legs *legs);

/* Call it for every message from the source, before the others below. Returns whether its leg is
 * a new one. */
bool receive_legs_hear(struct receive_legs *legs, const struct address *from,
                       const struct message *message, double now);

/* Returns a bit for each of the source's paths that has brought something lately. */
unsigned receive_legs_take_check(struct receive_legs *legs, const struct check_message *check,
                                 double now);

/* For a data or repair message. Returns whether this is its first copy. */
bool receive_legs_take_audio(struct receive_legs *legs, const struct message *message, double now);

/* Returns the round trip of the fastest leg that still answers. */
struct round_trip receive_legs_take_pong(struct receive_legs *legs, double trip_seconds,
                                         double now);

/* How far the slowest leg that still brings audio usually lags the first copy, jitter included. A
 * buffer that is to outlast the fastest path needs so much more. */
double receive_legs_lag_seconds(const struct receive_legs *legs, double now);

/* Forgets the silent legs of a source that no longer checks them. */
void receive_legs_expire(struct receive_legs *legs, double now);

void receive_legs_post_stats(struct receive_legs *legs, struct mpsc_queue *events, double now);
