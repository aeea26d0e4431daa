/* A sink on a source's list, and those who answer from there. Behind `*`, a multicast group or a
 * broadcast address, one target can have many listeners. */
#pragma once

#include "base/bounds.h"
#include "base/bucket.h"
#include "stream/copy_filter.h"
#include "stream/rate_meter.h"
#include "stream/source/network/congestion.h"
#include "stream/source/network/mtu_search.h"
#include "stream/source/network/resend_limiter.h"
#include "time/round_trip.h"
#include "wire/message.h"

struct listener {
    struct endpoint endpoint;
    bool knows_extensions; /* it has sent more than the original messages */
    bool is_translated;    /* by an adapter */
    double heard_at, extension_heard_at;
    struct round_trip round_trip;
    double loss;
    double newest_pong;                           /* the time of the ping that it answers */
    double loss_at, lost_seconds, judged_seconds; /* by the answers to probes since then */
    double buffer_seconds, feedback_at;           /* 0 until it has given feedback */
    struct bucket answers;
    double resent_fragments, reported_resent_fragments;
};

/* How PCM is made to fit a narrow path. */
struct pcm_layering {
    bool gives_up_width_first, is_mono;
    double narrowing; /* from 0, stereo, to 1, mono */
    double spare_bytes;
};

enum { VALIDATION_CHALLENGES = 12 };

/* See probation.h. */
struct address_validation {
    enum { VALIDATION_IDLE, VALIDATION_STREAMING, VALIDATION_HELD } state;
    bool is_validated;
    double ends_at;
    double challenges[VALIDATION_CHALLENGES];
    unsigned challenge_count;
    int wrong_answers;
};

enum send_path_state { SEND_PATH_UNTRIED, SEND_PATH_UP, SEND_PATH_DOWN };

/* One path to a target; see send_legs.h. */
struct send_path {
    struct address address; /* unless it is the first */
    enum send_path_state state;
    bool is_refused;    /* the patch has been told that the sink cannot take it */
    double reached_at;  /* when the sink last said, by any path, that it hears this one */
    double answered_at; /* by this one */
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
    bool knows_extensions; /* some listener does */
    double ping_at, hello_interval, reported_at;

    uint64_t newest_stream; /* the serial of the last stream announced to it */
    struct resend_limiter limiter;
    struct rate_meter meter;
    struct congestion congestion;
    struct pcm_layering layering;
    double repair_credit; /* in packets */
    struct address_validation validation;
    struct bucket formats;
    double resend_requested_at; /* for a resend */

    unsigned added_paths; /* a bit for each but the first */
    bool takes_paths;     /* the sink answers checks */
    bool ignores_checks;  /* it has answered a ping, at `ignored_at`, and no check for a while */
    double ignored_at;
    double check_at, check_interval, checked_at, checks_end_at;
    struct copy_entry *request_copies;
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

/* The targets that a message from this endpoint can be about: one, or if it is none of the listed
 * sinks, the groups on its port, or else all multicast groups, since a listener that subscriptions
 * the groups' port with another program answers from a free one. Returns their number. */
int targets_match(const struct targets *targets, const struct endpoint *from,
                  struct target *found[MAX_FAR_ENDS]);

/* Finds or adds the listener. NULL without memory or room. */
struct listener *target_note_listener(struct target *target, const struct endpoint *from,
                                      double now);

/* Forgets the listeners not heard since then, and that others knew our additions. */
void target_forget_silent(struct target *target, double since);

static inline bool target_is_one_sink(const struct target *target)
{
    return target->endpoint.id != ANY_ID && !target->endpoint.address.is_group;
}

/* A packet has left for it, with so much audio or repair in it. */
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
