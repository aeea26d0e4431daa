#include "wire/rtp/rtsp_interleaved.h"

bool interleaved_read_channels(struct text_view transport, struct rtsp_channels *channels)
{
    struct text_view value;
    if (!rtsp_parameter(transport, "interleaved", &value)) value = text_of("0");
    const int rtp = text_number(text_cut(&value, "-"), UINT8_MAX);
    const int rtcp = value.size > 0 ? text_number(value, UINT8_MAX) : rtp + 1;
    if (rtp < 0 || rtcp < 0 || rtcp > UINT8_MAX) return false;
    *channels = (struct rtsp_channels){(uint8_t)rtp, (uint8_t)rtcp};
    return true;
}

enum rtsp_result interleaved_parse(const uint8_t *bytes, size_t size, struct interleaved_item *item)
{
    size_t begin = 0;
    while (begin < size && (bytes[begin] == '\r' || bytes[begin] == '\n')) begin++;
    if (begin == size || bytes[begin] != '$' || begin >= RTSP_MAX_MESSAGE_BYTES) {
        struct rtsp_message message = {0};
        const enum rtsp_result result =
            rtsp_parse((struct text_view){(const char *)bytes, size}, &message);
        *item = (struct interleaved_item){true, 0, begin, message.size};
        return result;
    }
    if (size - begin < INTERLEAVED_HEADER_BYTES) return RTSP_INCOMPLETE;
    const uint8_t *header = bytes + begin;
    begin += INTERLEAVED_HEADER_BYTES;
    *item = (struct interleaved_item){false, header[1], begin,
                                      begin + ((size_t)header[2] << 8 | header[3])};
    return item->end <= size ? RTSP_COMPLETE : RTSP_INCOMPLETE;
}

void interleaved_write_header(uint8_t header[INTERLEAVED_HEADER_BYTES], uint8_t channel,
                              uint16_t packet_bytes)
{
    header[0] = '$';
    header[1] = channel;
    header[2] = (uint8_t)(packet_bytes >> 8);
    header[3] = (uint8_t)packet_bytes;
}
