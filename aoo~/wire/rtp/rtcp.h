/* Reads and writes compound RTCP packets: the reports and BYE of RFC 3550, and the round-trip times
 * of RFC 3611. Without state, for any thread. */
#pragma once

#include "time/instant.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { RTCP_MAX_ITEMS = 31, RTCP_MAX_BYTES = 1500, RTCP_CNAME_BYTES = 25 };

#define RTCP_DELAY_UNITS 65536.0 /* in a second */

/* A report whose time is not newer than the last is a copy. If only such reports come for this
 * long, the far end's clock has been set back, and they are accepted. */
#define RTCP_COPY_SECONDS 3.0

/* How the packets of one sender arrive. */
struct reception_report {
    uint32_t ssrc;
    double loss; /* since the last report, 0 to 1 */
    int64_t lost_packets;
    uint32_t highest_seq;
    uint32_t jitter_frames;
    uint32_t last_report; /* rtcp_short_time() of its last report, or 0 */
    uint32_t delay;       /* since that came */
};

/* A sender's answer to a receiver's reference time (DLRR in RFC 3611). */
struct rtcp_time_answer {
    uint32_t ssrc;
    uint32_t time;  /* rtcp_short_time() of it */
    uint32_t delay; /* since it came */
};

struct rtcp {
    uint32_t ssrc;

    bool is_from_sender;
    uint64_t ntp_time; /* and the timestamp that belongs to it */
    uint32_t timestamp;
    uint32_t packets, payload_bytes;

    int report_count;
    struct reception_report reports[RTCP_MAX_ITEMS];
    uint64_t reference_time; /* a receiver's NTP time, or 0 */
    int answer_count;
    struct rtcp_time_answer answers[RTCP_MAX_ITEMS];
    int bye_count;
    uint32_t byes[RTCP_MAX_ITEMS];
};

/* Tells RTCP from RTP on the same port (RFC 5761). */
bool rtcp_recognises(const uint8_t *bytes, size_t size);

bool rtcp_parse(const uint8_t *bytes, size_t size, struct rtcp *rtcp);

/* Writes the report, the CNAME, and any times and BYE. Returns the size. */
size_t rtcp_write(const struct rtcp *rtcp, const char *cname, uint8_t bytes[RTCP_MAX_BYTES]);

/* Makes a random CNAME (RFC 7022), which reveals nothing about the user or the host. */
void rtcp_make_cname(char cname[RTCP_CNAME_BYTES], uint64_t *random);

uint32_t rtcp_delay(double seconds);

/* The round trip, from a time of ours that the far end has echoed and for how long it held it.
 * False if they cannot be right. */
bool rtcp_round_trip(uint32_t time, uint32_t delay, struct instant now, double *seconds);

static inline uint32_t rtcp_short_time(uint64_t ntp_time)
{
    return (uint32_t)(ntp_time >> 16);
}
