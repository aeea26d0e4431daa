#include "wire/rtp/sdp.h"

static void add_address(struct text_buffer *buffer, const struct address *address)
{
    struct address plain = *address;
    plain.scope = 0;
    char host[HOST_TEXT_BYTES];
    address_host_text(&plain, host);
    text_buffer_printf(buffer, "IN %s %s", address_is_ipv4(address) ? "IP4" : "IP6", host);
}

/* In whole numbers, since "%f" follows the locale. */
static void add_packet_time(struct text_buffer *buffer, const struct sdp_offer *offer)
{
    const int64_t microseconds =
        (offer->packet_frames * INT64_C(1000000) + offer->payload.rate_hz / 2) /
        offer->payload.rate_hz;
    text_buffer_printf(buffer, "a=ptime:%d", (int)(microseconds / 1000));
    if (microseconds % 1000) text_buffer_printf(buffer, ".%03d", (int)(microseconds % 1000));
    text_buffer_printf(buffer, "\r\n");
}

/* Opus always names two channels, and tells of stereo in a line of its own (RFC 7587). */
static void add_payload(struct text_buffer *buffer, const struct rtp_payload *payload)
{
    const bool is_opus = payload->codec == CODEC_OPUS;
    text_buffer_printf(buffer, "a=rtpmap:%d %s/%d/%d\r\n", payload->type, rtp_payload_name(payload),
                       payload->rate_hz, is_opus ? RTP_OPUS_CHANNELS : payload->channels);
    if (is_opus && payload->channels == RTP_OPUS_CHANNELS)
        text_buffer_printf(buffer, "a=fmtp:%d stereo=1; sprop-stereo=1\r\n", payload->type);
}

void sdp_write(const struct sdp_offer *offer, struct text_buffer *buffer)
{
    const struct rtp_payload *payload = &offer->payload;
    text_buffer_printf(buffer, "v=0\r\no=- %lu %lu ", (unsigned long)offer->id,
                       (unsigned long)offer->version);
    add_address(buffer, &offer->origin);
    text_buffer_printf(buffer, "\r\ns=%s\r\nc=", *offer->name ? offer->name : "-");
    add_address(buffer, &offer->to);
    if (offer->to.is_group && address_is_ipv4(&offer->to))
        text_buffer_printf(buffer, "/%d", offer->ttl);
    text_buffer_printf(buffer, "\r\nt=0 0\r\nm=audio %d RTP/AVP %d\r\n", offer->to.port,
                       payload->type);
    add_payload(buffer, payload);
    add_packet_time(buffer, offer);
    text_buffer_printf(buffer, "a=recvonly\r\n");
    if (offer->to.port == 0) text_buffer_printf(buffer, "a=control:audio\r\n");
}
