/* Reads and writes RTP packets (RFC 3550), and describes their payloads: linear audio (RFC 3551,
 * RFC 3190) or Opus (RFC 7587). Without state, for any thread. */
#pragma once

#include "codec/format.h"
#include "wire/bytes.h"

enum {
    RTP_VERSION = 2,
    RTP_HEADER_BYTES = 12,
    RTP_MAX_CHANNELS = 64,
    RTP_OPUS_RATE_HZ = 48000,
    RTP_OPUS_CHANNELS = 2,
    RTP_OPUS_SLACK_FRAMES = 360, /* GStreamer takes the encoder's delay off its first timestamps */
    RTP_FIRST_DYNAMIC_TYPE = 96,
    RTP_LAST_TYPE = 127,
    RTP_ANY_TYPE = -1,
};

struct rtp_packet {
    bool has_marker; /* the first packet after a pause */
    int type;
    uint16_t seq;
    uint32_t timestamp, ssrc;
    size_t size;
    const uint8_t *bytes; /* without padding */
};

bool rtp_packet_parse(const uint8_t *bytes, size_t size, struct rtp_packet *packet);
void rtp_write_header(struct byte_writer *writer, const struct rtp_packet *packet);

/* What a payload type stands for. */
struct rtp_payload {
    int type;
    enum pcm_encoding encoding; /* PCM_INT16 or PCM_INT24 */
    int rate_hz, channels;
    enum codec codec; /* CODEC_PCM or CODEC_OPUS */
};

/* Whatever its packets hold, Opus is decoded at 48000 Hz, to 1 or 2 channels (RFC 7587). */
static inline struct rtp_payload rtp_opus_payload(int type, int channels)
{
    return (struct rtp_payload){type, PCM_INT24, RTP_OPUS_RATE_HZ, channels, CODEC_OPUS};
}

/* False unless it is type 10 or 11, which always mean L16 at 44100 Hz. */
bool rtp_static_payload(int type, struct rtp_payload *payload);

/* The codec that RFC 3551 gives this type, or "". */
const char *rtp_static_codec(int type);

/* NULL if RTP can carry the format; else a constant sentence that says why not. */
const char *rtp_format_problem(const struct format *format);

/* The payload in which a format is sent. With RTP_ANY_TYPE, L16, L24 and Opus get different types,
 * so that a receiver that expects another hears nothing rather than noise. */
struct rtp_payload rtp_payload_for(const struct format *format, int type);

/* By how much the timestamp grows with each packet. For PCM that is the frames that last `seconds`,
 * or as many as fit, and at least 1. For Opus it is one block. */
int rtp_packet_frames(const struct format *format, double seconds, int packet_bytes);

static inline const char *rtp_payload_name(const struct rtp_payload *payload)
{
    if (payload->codec == CODEC_OPUS) return "opus";
    return payload->encoding == PCM_INT16 ? "L16" : "L24";
}

static inline size_t rtp_frame_bytes(const struct rtp_payload *payload)
{
    return (size_t)payload->channels * (size_t)pcm_sample_bytes(payload->encoding);
}

static inline struct format rtp_format_of(const struct rtp_payload *payload, int block_frames)
{
    return (struct format){.codec = payload->codec,
                           .channels = payload->channels,
                           .rate_hz = payload->rate_hz,
                           .block_frames = block_frames,
                           .encoding = payload->encoding,
                           .is_plain = payload->codec == CODEC_OPUS};
}

static inline bool rtp_payload_equal(const struct rtp_payload *a, const struct rtp_payload *b)
{
    return a->type == b->type && a->encoding == b->encoding && a->rate_hz == b->rate_hz &&
           a->channels == b->channels && a->codec == b->codec;
}
