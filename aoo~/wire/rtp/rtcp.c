#include "wire/rtp/rtcp.h"

#include "base/numbers.h"
#include "wire/ntp.h"
#include "wire/rtp/packet.h"

enum { SENDER_REPORT = 200, RECEIVER_REPORT, DESCRIPTION, BYE, EXTENDED_REPORT = 207 };
enum { REFERENCE_TIME_BLOCK = 4, ANSWER_BLOCK = 5, ANSWER_BYTES = 12 };
enum { FIRST_TYPE = 192, LAST_TYPE = 223, CNAME_ITEM = 1 };
enum { LOSS_UNITS = 256, MOST_LOST = 0x7fffff };

/* A longer round trip is taken for an error. Rounding can make a very short one slightly
 * negative. */
static const double LONGEST_TRIP_SECONDS = 10, ROUNDING_SECONDS = 1e-3;

bool rtcp_recognises(const uint8_t *bytes, size_t size)
{
    return size >= 4 && bytes[0] >> 6 == RTP_VERSION && bytes[1] >= FIRST_TYPE &&
           bytes[1] <= LAST_TYPE;
}

static struct reception_report read_report(struct byte_reader *reader)
{
    struct reception_report report = {.ssrc = bytes_read_u32(reader)};
    const uint32_t losses = bytes_read_u32(reader);
    report.loss = (double)(losses >> 24) / LOSS_UNITS;
    report.lost_packets = (int64_t)(losses & MOST_LOST) - (losses & (MOST_LOST + 1));
    report.highest_seq = bytes_read_u32(reader);
    report.jitter_frames = bytes_read_u32(reader);
    report.last_report = bytes_read_u32(reader);
    report.delay = bytes_read_u32(reader);
    return report;
}

/* Errors in it are ignored, since the rest of the packet does not depend on it. */
static void read_extended_report(struct byte_reader reader, struct rtcp *rtcp)
{
    bytes_read_u32(&reader);
    while (reader.left > 0) {
        const uint32_t head = bytes_read_u32(&reader);
        struct byte_reader block = {.left = 4 * (size_t)(uint16_t)head};
        block.at = bytes_take(&reader, block.left);
        if (reader.failed) return;
        if (head >> 24 == REFERENCE_TIME_BLOCK && block.left == sizeof rtcp->reference_time)
            rtcp->reference_time = bytes_read_u64(&block);
        while (head >> 24 == ANSWER_BLOCK && block.left >= ANSWER_BYTES &&
               rtcp->answer_count < RTCP_MAX_ITEMS) {
            struct rtcp_time_answer *answer = &rtcp->answers[rtcp->answer_count++];
            answer->ssrc = bytes_read_u32(&block);
            answer->time = bytes_read_u32(&block);
            answer->delay = bytes_read_u32(&block);
        }
    }
}

static void read_part(struct byte_reader *reader, int type, int count, struct rtcp *rtcp)
{
    if (type == EXTENDED_REPORT) read_extended_report(*reader, rtcp);
    if (type == BYE)
        while (count-- > 0 && rtcp->bye_count < RTCP_MAX_ITEMS)
            rtcp->byes[rtcp->bye_count++] = bytes_read_u32(reader);
    if (type != SENDER_REPORT && type != RECEIVER_REPORT) return;

    const uint32_t ssrc = bytes_read_u32(reader);
    if (!rtcp->is_from_sender) rtcp->ssrc = ssrc;
    if (type == SENDER_REPORT) {
        rtcp->ssrc = ssrc;
        rtcp->is_from_sender = true;
        rtcp->ntp_time = bytes_read_u64(reader);
        rtcp->timestamp = bytes_read_u32(reader);
        rtcp->packets = bytes_read_u32(reader);
        rtcp->payload_bytes = bytes_read_u32(reader);
    }
    while (count-- > 0 && rtcp->report_count < RTCP_MAX_ITEMS)
        rtcp->reports[rtcp->report_count++] = read_report(reader);
}

bool rtcp_parse(const uint8_t *bytes, size_t size, struct rtcp *rtcp)
{
    *rtcp = (struct rtcp){0};
    struct byte_reader reader = {.at = bytes, .left = size};
    do {
        if (!rtcp_recognises(reader.at, reader.left)) return false;
        const uint32_t head = bytes_read_u32(&reader);
        struct byte_reader part = {.left = 4 * (size_t)(uint16_t)head};
        part.at = bytes_take(&reader, part.left);
        if (reader.failed) return false;
        read_part(&part, (uint8_t)(head >> 16), head >> 24 & RTCP_MAX_ITEMS, rtcp);
        if (part.failed) return false;
    } while (reader.left > 0);
    return true;
}

static void write_head(struct byte_writer *writer, uint32_t type, int count, size_t words)
{
    bytes_write_u32(writer, (uint32_t)RTP_VERSION << 30 | (uint32_t)count << 24 | type << 16 |
                                (uint32_t)words);
}

static void write_report(struct byte_writer *writer, const struct reception_report *report)
{
    const uint32_t loss = (uint32_t)clamp(report->loss * LOSS_UNITS, 0, LOSS_UNITS - 1);
    const int32_t lost = (int32_t)clamp((double)report->lost_packets, -MOST_LOST, MOST_LOST);
    bytes_write_u32(writer, report->ssrc);
    bytes_write_u32(writer, loss << 24 | ((uint32_t)lost & 0xffffff));
    bytes_write_u32(writer, report->highest_seq);
    bytes_write_u32(writer, report->jitter_frames);
    bytes_write_u32(writer, report->last_report);
    bytes_write_u32(writer, report->delay);
}

static void write_cname(struct byte_writer *writer, uint32_t ssrc, const char *cname)
{
    const size_t length = strlen(cname), zeros = 4 - (2 + length) % 4;
    write_head(writer, DESCRIPTION, 1, 1 + (2 + length + zeros) / 4);
    bytes_write_u32(writer, ssrc);
    bytes_write(writer, (uint8_t[]){CNAME_ITEM, (uint8_t)length}, 2);
    bytes_write(writer, cname, length);
    bytes_write(writer, (uint8_t[4]){0}, zeros);
}

static void write_extended_report(struct byte_writer *writer, const struct rtcp *rtcp)
{
    const uint32_t answer_words = 3 * (uint32_t)rtcp->answer_count;
    if (!rtcp->reference_time && !answer_words) return;
    write_head(writer, EXTENDED_REPORT, 0,
               1 + (rtcp->reference_time ? 3U : 0) + (answer_words ? 1 + answer_words : 0));
    bytes_write_u32(writer, rtcp->ssrc);
    if (rtcp->reference_time) {
        bytes_write_u32(writer, REFERENCE_TIME_BLOCK << 24 | 2);
        bytes_write_u64(writer, rtcp->reference_time);
    }
    if (answer_words) bytes_write_u32(writer, ANSWER_BLOCK << 24 | answer_words);
    for (int i = 0; i < rtcp->answer_count; i++) {
        bytes_write_u32(writer, rtcp->answers[i].ssrc);
        bytes_write_u32(writer, rtcp->answers[i].time);
        bytes_write_u32(writer, rtcp->answers[i].delay);
    }
}

size_t rtcp_write(const struct rtcp *rtcp, const char *cname, uint8_t bytes[RTCP_MAX_BYTES])
{
    struct byte_writer writer = {.start = bytes, .capacity = RTCP_MAX_BYTES};
    write_head(&writer, rtcp->is_from_sender ? SENDER_REPORT : RECEIVER_REPORT, rtcp->report_count,
               (rtcp->is_from_sender ? 6 : 1) + 6 * (size_t)rtcp->report_count);
    bytes_write_u32(&writer, rtcp->ssrc);
    if (rtcp->is_from_sender) {
        bytes_write_u64(&writer, rtcp->ntp_time);
        bytes_write_u32(&writer, rtcp->timestamp);
        bytes_write_u32(&writer, rtcp->packets);
        bytes_write_u32(&writer, rtcp->payload_bytes);
    }
    for (int i = 0; i < rtcp->report_count; i++) write_report(&writer, &rtcp->reports[i]);
    write_cname(&writer, rtcp->ssrc, cname);
    write_extended_report(&writer, rtcp);
    if (rtcp->bye_count > 0) write_head(&writer, BYE, rtcp->bye_count, (size_t)rtcp->bye_count);
    for (int i = 0; i < rtcp->bye_count; i++) bytes_write_u32(&writer, rtcp->byes[i]);
    return writer.size;
}

uint32_t rtcp_delay(double seconds)
{
    return (uint32_t)floor_int64(seconds * RTCP_DELAY_UNITS);
}

bool rtcp_round_trip(uint32_t time, uint32_t delay, struct instant now, double *seconds)
{
    const uint32_t arrived = rtcp_short_time(ntp_from_wall(now.seconds + now.wall_offset));
    const double trip = (int32_t)(arrived - time - delay) / RTCP_DELAY_UNITS;
    if (time == 0 || trip < -ROUNDING_SECONDS || trip > LONGEST_TRIP_SECONDS) return false;
    *seconds = greater(trip, 0);
    return true;
}

void rtcp_make_cname(char cname[RTCP_CNAME_BYTES], uint64_t *random)
{
    for (int i = 0; i < RTCP_CNAME_BYTES - 1; i++)
        cname[i] = "0123456789abcdef"[random_next(random) % 16];
    cname[RTCP_CNAME_BYTES - 1] = '\0';
}
