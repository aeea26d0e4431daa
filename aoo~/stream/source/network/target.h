/* A *target* is an entry on a source's list of sinks, as the network thread sees it. A *listener*
 * is a sink that answers from there. Behind the id `*`, a multicast group or a broadcast address,
 * one target can have many listeners. Most fields belong to the module that their comment names. */
#pragma once

#include "base/bounds.h"
#include "base/bucket.h"
#include "stream/duplicate_filter.h"
#include "stream/rate_meter.h"
#include "stream/source/network/congestion.h"
#include "stream/source/network/mtu_search.h"
#include "stream/source/network/resend_limiter.h"
#include "time/round_trip.h"
#include "wire/message.h"

struct listener {
    struct endpoint endpoint;
    bool knows_additions; /* it has sent more than the original messages */
    bool is_translated;   /* by an adapter */
    double heard_at, addition_heard_at;
    struct round_trip round_trip;
    double loss;        /* the fraction of blocks that it did not have in time */
    double newest_pong; /* the time of the ping that its newest pong answers */
    double loss_at, lost_seconds, judged_seconds; /* the sums for the next `loss` */
    double buffer_seconds, feedback_at;           /* 0 until it has given feedback */
    struct bucket answers;                        /* limits the formats and pongs that it is sent */
    double resent_fragments, reported_resent_fragments;
};

/* See rate_adaptation.h. */
struct layer_reduction {
    bool gives_up_width_first, is_mono;
    double narrowing;   /* from 0, stereo, to 1, mono */
    double spare_bytes; /* left over by whole layers, and carried to the next block */
};

/* More than the pings of one validation. */
enum { VALIDATION_CHALLENGES = 12 };

/* See address_validation.h. */
struct address_validation {
    enum { VALIDATION_IDLE, VALIDATION_STREAMING, VALIDATION_HELD } state;
    bool is_validated;
    double ends_at;
    double challenges[VALIDATION_CHALLENGES];
    unsigned challenge_count;
    int wrong_answers;
};

enum send_path_state { SEND_PATH_UNTRIED, SEND_PATH_UP, SEND_PATH_DOWN };

/* One path to a target; see send_paths.h. */
struct send_path {
    struct address address; /* unless it is the first */
    enum send_path_state state;
    bool is_refused;    /* the host has been told that the sink cannot take it */
    double reached_at;  /* when the sink last said, by any path, that it hears this one */
    double answered_at; /* when an answer last came by this one */
    struct round_trip round_trip;
    struct mtu_search mtu;
};

struct target {
    struct endpoint endpoint;
    int slot; /* its place in `struct targets`, and in each stream's subscriptions */
    bool active;
    int onset;

    struct listener *listeners;
    int listener_count;
    bool knows_additions;   /* some listener does */
    struct bucket formats;  /* limits the formats that all its listeners are sent on request */
    uint64_t newest_stream; /* the serial of the last stream announced to it */

    double ping_at, hello_interval; /* source_ping */
    struct rate_meter meter;        /* source_stats */
    double reported_at;             /* source_stats: its last EVENT_FRAME_RESENT */
    double resend_requested_at;     /* path_mtu */
    double repair_credit;           /* fec_encoder: the repair packets that it is owed */
    struct resend_limiter limiter;
    struct congestion congestion;
    struct layer_reduction reduction;
    struct address_validation validation;

    /* send_paths */
    unsigned added_paths; /* a bit for each but the first */
    bool takes_paths;     /* the sink answers checks */
    bool ignores_checks;  /* it has answered a ping, at `ignored_at`, and no check for a while */
    double ignored_at;
    double check_at, check_interval; /* of the next check */
    double checked_at;               /* when one was last answered */
    double checks_end_at;            /* after the last added path is removed */
    struct duplicate_entry *recent_requests;
    struct send_path paths[MAX_SINK_PATHS];
};

/* Begins as all zeros. */
struct targets {
    struct target *slots[MAX_FAR_ENDS]; /* with gaps */
    int slot_count;
};

struct target *targets_find(const struct targets *targets, const struct endpoint *endpoint);

/* NULL without memory or room. */
struct target *targets_add(struct targets *targets, const struct endpoint *endpoint);
void targets_remove(struct targets *targets, struct target *target);

/* Finds the targets that a message from this endpoint can be about, and returns their number. That
 * is the listed sink, if it is one; or else the groups on its port; or else all multicast groups,
 * since a listener that shares the group's port with another program answers from a free one. */
int targets_match(const struct targets *targets, const struct endpoint *from,
                  struct target *found[MAX_FAR_ENDS]);

/* Finds or adds the listener. NULL without memory or room. */
struct listener *target_note_listener(struct target *target, const struct endpoint *from,
                                      double now);

/* Forgets the listeners that have been silent since then. One that has sent only original messages
 * since then no longer counts as knowing our additions. */
void target_forget_silent(struct target *target, double since);

static inline bool target_is_one_sink(const struct target *target)
{
    return target->endpoint.id != ANY_ID && !target->endpoint.address.is_group;
}

/* A packet has left for it, with `payload_bytes` of audio or repair data in it. */
static inline void target_count_sent(struct target *target, size_t packet_bytes,
                                     size_t payload_bytes, double now)
{
    rate_meter_count(&target->meter, packet_bytes, now);
    if (payload_bytes > 0)
        target->congestion.sent_bytes += (double)payload_bytes + PACKET_COST_BYTES;
}

/* Whether the listener may be sent one more format or pong that it has asked for. A request can be
 * forged, and these are larger than it. */
bool target_may_answer(struct target *target, struct listener *listener, bool is_format,
                       double now);

/* The longest of its listeners'; 0 if unknown. */
double target_round_trip_seconds(const struct target *target);
