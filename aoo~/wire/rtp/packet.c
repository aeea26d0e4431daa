#include "wire/rtp/packet.h"

#include "base/numbers.h"

enum { HAS_PADDING = 1 << 29, HAS_EXTENSION = 1 << 28, HAS_MARKER = 1 << 23 };
enum { L16_STEREO_TYPE = 10, L16_MONO_TYPE = 11, OPUS_TYPE = 98, STATIC_RATE_HZ = 44100 };

bool rtp_packet_parse(const uint8_t *bytes, size_t size, struct rtp_packet *packet)
{
    struct byte_reader reader = {.at = bytes, .left = size};
    const uint32_t head = bytes_read_u32(&reader);
    packet->has_marker = head & HAS_MARKER;
    packet->type = head >> 16 & RTP_LAST_TYPE;
    packet->seq = (uint16_t)head;
    packet->timestamp = bytes_read_u32(&reader);
    packet->ssrc = bytes_read_u32(&reader);

    const size_t contributors = head >> 24 & 0xf;
    bytes_take(&reader, 4 * contributors);
    if (head & HAS_EXTENSION) bytes_take(&reader, 4 * (size_t)(uint16_t)bytes_read_u32(&reader));
    if (reader.failed || head >> 30 != RTP_VERSION) return false;

    const size_t padding = head & HAS_PADDING ? bytes[size - 1] : 0;
    if (padding > reader.left || (head & HAS_PADDING && padding == 0)) return false;
    packet->bytes = reader.at;
    packet->size = reader.left - padding;
    return true;
}

void rtp_write_header(struct byte_writer *writer, const struct rtp_packet *packet)
{
    bytes_write_u32(writer, (uint32_t)RTP_VERSION << 30 | (packet->has_marker ? HAS_MARKER : 0) |
                                (uint32_t)packet->type << 16 | packet->seq);
    bytes_write_u32(writer, packet->timestamp);
    bytes_write_u32(writer, packet->ssrc);
}

bool rtp_static_payload(int type, struct rtp_payload *payload)
{
    if (type != L16_STEREO_TYPE && type != L16_MONO_TYPE) return false;
    *payload = (struct rtp_payload){type, PCM_INT16, STATIC_RATE_HZ, type == L16_MONO_TYPE ? 1 : 2,
                                    CODEC_PCM};
    return true;
}

const char *rtp_static_codec(int type)
{
    static const char *const NAMES[] = {"PCMU", "",     "",     "GSM",  "G723", "DVI4",  "DVI4",
                                        "LPC",  "PCMA", "G722", "L16",  "L16",  "QCELP", "CN",
                                        "MPA",  "G728", "DVI4", "DVI4", "G729"};
    return type < COUNT_OF(NAMES) ? NAMES[type] : "";
}

const char *rtp_format_problem(const struct format *format)
{
    if (format->codec == CODEC_NULL)
        return "protocol rtp needs audio; expected 'format pcm' or 'format opus'";
    if (format->codec == CODEC_OPUS && format->channels > RTP_OPUS_CHANNELS)
        return "protocol rtp carries opus with 1 or 2 channels; for more, use 'format pcm'";
    return format->channels > RTP_MAX_CHANNELS ? "protocol rtp carries 64 channels at most" : NULL;
}

struct rtp_payload rtp_payload_for(const struct format *format, int type)
{
    if (format->codec == CODEC_OPUS)
        return rtp_opus_payload(type == RTP_ANY_TYPE ? OPUS_TYPE : type, format->channels);
    const bool is_l16 = format->encoding == PCM_INT16;
    if (type == RTP_ANY_TYPE && is_l16 && format->rate_hz == STATIC_RATE_HZ &&
        format->channels <= 2)
        type = format->channels == 1 ? L16_MONO_TYPE : L16_STEREO_TYPE;
    if (type == RTP_ANY_TYPE) type = RTP_FIRST_DYNAMIC_TYPE + !is_l16;
    return (struct rtp_payload){type, is_l16 ? PCM_INT16 : PCM_INT24, format->rate_hz,
                                format->channels, CODEC_PCM};
}

int rtp_packet_frames(const struct format *format, double seconds, int packet_bytes)
{
    const struct rtp_payload payload = rtp_payload_for(format, RTP_ANY_TYPE);
    if (payload.codec == CODEC_OPUS)
        return format->block_frames * (payload.rate_hz / format->rate_hz);
    const int fitting = (packet_bytes - RTP_HEADER_BYTES) / (int)rtp_frame_bytes(&payload);
    return max_int((int)lesser(round(seconds * payload.rate_hz), fitting), 1);
}
