/* One sender that a sink hears. To the engine it is a source, with a stream for each run of sound.
 */
#pragma once

#include "dialect/rtp/arrivals.h"
#include "dialect/rtp/ingress.h"
#include "dialect/rtp/origins.h"
#include "dialect/rtp/reblocker.h"

struct sender_report {
    struct address from;
    uint32_t ssrc, timestamp;
    uint64_t ntp_time;
    double arrived;
};

/* Frames count along its time line, from the first that came. */
struct talker {
    struct endpoint endpoint;
    struct origins origins;
    struct ingress ingress;
    double born_at, heard_at, copied_at;

    /* The rest knows only of packets that have passed the ingress. */
    struct arrivals arrivals;
    int block_frames;           /* 0 before the first */
    struct reblocker reblocker; /* for PCM; an Opus packet is a block */

    struct source_clock clock;
    struct line slope_anchor; /* an earlier report's point, if its slope is not 0 */
    double anchor_lag;        /* from the position of the newest packet then, to its arrival */
    struct line last_span;    /* a recent report's point, and the slope up to it; or 0 */
    int alike_spans;          /* in a row, up to that one */
    int64_t end_frame;        /* of the newest packet */
    uint32_t end_timestamp;
    bool has_stray; /* the last packet was far off, and the next would be here: */
    uint32_t stray_end_timestamp;

    bool is_sounding;
    int32_t salt, first_seq;
    int64_t origin_frame;
    bool owes_format; /* with the next packet */
    double ends_at;   /* INFINITY, unless it has said BYE */

    bool has_report;
    struct sender_report report;
    double answer_at;
};

/* NULL without memory. */
struct talker *talker_create(const struct endpoint *endpoint, const struct rtp_payload *payload,
                             double now);
void talker_destroy(struct talker *talker);

/* The packet is not empty. False for a copy of an earlier one. */
bool talker_take_packet(struct talker *talker, const struct adapter_context *context,
                        const struct rtp_packet *packet);

/* Plays the packets that have waited long enough. Returns when the next has, or INFINITY. */
double talker_service(struct talker *talker, const struct adapter_context *context);

/* Not a copy of its last report, nor one that has been overtaken. */
bool talker_is_news(const struct talker *talker, const struct sender_report *report);

void talker_take_report(struct talker *talker, const struct sender_report *report);

/* Its last report has answered one of ours. To the engine, that is the answer to a ping. */
void talker_take_round_trip(struct talker *talker, const struct adapter_context *context,
                            double seconds);

/* From when on it has clearly stopped, unless another packet comes. */
double talker_silent_at(const struct talker *talker);

/* Ends its stream with the newest frame. */
void talker_end(struct talker *talker, const struct adapter_context *context);
