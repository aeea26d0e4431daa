/* One SSRC that a sink hears. To the engine it is a source, with a stream for each run of sound. */
#pragma once

#include "wire/rtp/arrivals.h"
#include "wire/rtp/reblocker.h"

struct sender_report {
    struct address from;
    uint32_t ssrc, timestamp;
    uint64_t ntp_time;
    double arrived;
};

/* Frames count along its time line, from the first that came. */
struct talker {
    struct endpoint endpoint;
    uint32_t ssrc;
    struct rtp_payload payload;
    double born_at;
    struct arrivals arrivals;
    struct reblocker reblocker;

    struct source_clock clock;
    struct line slope_anchor; /* an earlier report's point, if its slope is not 0 */
    double anchor_lag;        /* from the position of the newest packet then, to its arrival */
    int64_t end_frame;        /* of the newest packet */
    uint32_t end_timestamp;
    bool has_stray; /* the last packet was far off, and the next would be here: */
    uint32_t stray_end_timestamp;

    bool is_sounding;
    int32_t salt, first_seq;
    int64_t origin_frame;
    bool owes_format; /* with the next packet */
    double ends_at;   /* INFINITY, unless it has said goodbye */

    bool has_report;
    struct sender_report report;
    double answer_at;
};

/* For the sender of this packet, which has yet to be passed on. NULL without memory. */
struct talker *talker_create(const struct endpoint *endpoint, const struct rtp_payload *payload,
                             const struct rtp_packet *packet, const struct principal *principal);
void talker_destroy(struct talker *talker);

/* The packet holds whole frames, and at least one. */
void talker_take_packet(struct talker *talker, const struct principal *principal,
                        const struct rtp_packet *packet);

void talker_take_report(struct talker *talker, const struct sender_report *report);

/* Whether the packet could be its next, give or take a few. */
bool talker_expects(const struct talker *talker, const struct rtp_packet *packet);

/* From when on it has clearly stopped, unless another packet comes. */
double talker_silent_at(const struct talker *talker);

/* Ends its stream with the newest frame. */
void talker_end(struct talker *talker, const struct principal *principal);
