/* One RTP sender that a sink receives. It turns the sender's packets and reports into the messages
 * of a source, with a new stream after each pause. Owned by inbound.c, on the network thread. */
#pragma once

#include "dialect/rtp/input_filter.h"
#include "dialect/rtp/reblocker.h"
#include "dialect/rtp/reception_stats.h"
#include "dialect/rtp/sender_addresses.h"
#include "dialect/rtp/sender_rate.h"

struct rtcp_sender_report {
    struct address from;
    uint32_t ssrc, timestamp;
    uint64_t ntp_time;
    double arrived;
};

/* Frames are counted along the sender's time line, from its first packet. */
struct remote_sender {
    struct endpoint endpoint;
    struct sender_addresses addresses;
    struct input_filter filter;
    double created_at, heard_at, duplicate_at; /* the last two: of its last packet and duplicate */

    /* The rest knows only of packets that have passed the input filter. */
    struct reception_stats stats;
    bool has_audio; /* at least one has */
    int block_frames;
    struct reblocker reblocker; /* for PCM; an Opus packet is a block */

    struct source_clock clock;
    struct sender_rate rate;
    int64_t end_frame; /* of the newest packet */
    uint32_t end_timestamp;
    bool has_outlier; /* the last packet was far off, and the next would be here: */
    uint32_t outlier_end_timestamp;

    bool has_stream;
    int32_t salt, first_seq;
    int64_t origin_frame;
    bool must_send_format; /* with the next packet */
    double ends_at;        /* INFINITY, unless it has said BYE */

    bool has_report;
    struct rtcp_sender_report report;
    double next_report_at;
};

/* NULL without memory. */
struct remote_sender *remote_sender_create(const struct endpoint *endpoint,
                                           const struct rtp_payload *payload, double now);
void remote_sender_destroy(struct remote_sender *sender);

/* The packet must not be empty. False for a duplicate. */
bool remote_sender_take_packet(struct remote_sender *sender, const struct adapter_context *context,
                               const struct rtp_packet *packet);

/* Plays the packets that have waited long enough. Returns when the next has, or INFINITY. */
double remote_sender_service(struct remote_sender *sender, const struct adapter_context *context);

/* False for a duplicate of its last report, or an older one. */
bool remote_sender_is_new_report(const struct remote_sender *sender,
                                 const struct rtcp_sender_report *report);

void remote_sender_take_report(struct remote_sender *sender,
                               const struct rtcp_sender_report *report);

/* Its last report has answered our reference time. The engine is given that as a pong. */
void remote_sender_take_round_trip(struct remote_sender *sender,
                                   const struct adapter_context *context, double seconds);

/* The time from which it counts as stopped, unless another packet comes. */
double remote_sender_silent_at(const struct remote_sender *sender);

/* Ends its stream with the newest frame. */
void remote_sender_end(struct remote_sender *sender, const struct adapter_context *context);
