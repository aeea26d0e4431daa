/* One sink that a source speaks AOO 2.0's dialect to, or may have to. */
#pragma once

#include "dialect/aoo2/far_ends.h"
#include "dialect/aoo2/source/feed.h"

/* Which dialect a sink under `protocol auto` speaks. While it is silent, it is probed in the other
 * one. */
struct detection {
    bool is_aoo2;
    bool has_begun; /* a format has gone */
    double probe_at, interval;
    bool has_been_heard; /* since the last pause in the audio */
};

/* Begins as all zeros, but for its first member. */
struct recipient {
    struct far_end far_end;
    struct detection detection;
    struct feed feed;
    int32_t previous_salt;
    double fed_at;
    struct ping_log pings;

    /* It has invited us, and takes a `start` whose stream id is the token for a yes. */
    enum { ACCEPTANCE_NONE, ACCEPTANCE_DUE, ACCEPTANCE_BY_EMPTY_STREAM } acceptance;
    int32_t token;
    double acceptance_at;

    bool is_leaving; /* it has uninvited us */
    int32_t leaving_id;

    /* What the engine must be told, which cannot be done from within a write. */
    bool wants_format, wants_vouching, wants_first_cues;
    double vouched_at;

    /* While the engine is answering what we have handed in. */
    bool is_being_answered;
    uint64_t ping_stamp;
};

void recipient_release(struct far_end *far_end);

void recipient_write(struct recipient *recipient, const struct talk *talk,
                     const struct message *message);
void recipient_read(struct recipient *recipient, const struct talk *talk,
                    const struct aoo2_packet *packet);

/* When recipient_service() has something to do, or INFINITY. */
double recipient_due(const struct recipient *recipient);
void recipient_service(struct recipient *recipient, const struct talk *talk);
