#include "dialect/rtp/packet_log.h"

#include "codec/codec.h"

#include <stdlib.h>

/* A sender that restarts may use the same numbers again, so an entry counts as the same packet, or
 * as a neighbour, only for this long. */
static const double COPY_SECONDS = 1;
static const double NEIGHBOUR_SECONDS = 2;

const struct logged_packet *packet_log_add(struct packet_log *log, const struct rtp_packet *packet,
                                           double now)
{
    struct logged_packet *entry = &log->packets[packet->seq % LOGGED_PACKETS];
    if (entry->is_used && entry->seq == packet->seq && entry->timestamp == packet->timestamp &&
        now < entry->arrived + COPY_SECONDS)
        return NULL;
    *entry = (struct logged_packet){
        .arrived = now,
        .timestamp = packet->timestamp,
        .seq = packet->seq,
        .size = (uint16_t)packet->size,
        .opus_frames = (uint16_t)codec_opus_packet_frames(packet->bytes, packet->size),
        .has_marker = packet->has_marker,
        .is_used = true,
    };
    log->last = *entry;
    return entry;
}

const struct logged_packet *packet_log_neighbour(const struct packet_log *log,
                                                 const struct logged_packet *packet, int distance)
{
    const uint16_t seq = (uint16_t)(packet->seq + distance);
    const struct logged_packet *entry = &log->packets[seq % LOGGED_PACKETS];
    const bool is_there =
        entry->is_used && entry->seq == seq && packet->arrived < entry->arrived + NEIGHBOUR_SECONDS;
    return is_there ? entry : NULL;
}

bool packet_log_is_near(const struct packet_log *log, const struct rtp_packet *packet, int packets,
                        int rate_hz)
{
    return abs((int16_t)(packet->seq - log->last.seq)) < packets &&
           llabs((int32_t)(packet->timestamp - log->last.timestamp)) < rate_hz;
}
