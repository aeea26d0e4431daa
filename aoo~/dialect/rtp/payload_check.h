/* Checks that packets hold the payload that the sink was told to expect, since a wrong one would
 * play as noise. The step from one timestamp to the next gives the number of frames in a packet,
 * and its size or its Opus header has to agree with that. Part of the input filter, on the network
 * thread. */
#pragma once

#include "dialect/rtp/packet_log.h"

enum { PAYLOAD_PROBLEM_BYTES = 320 };

/* Begins as all zeros. */
struct payload_check {
    bool is_confirmed, has_failed;
    int agreements, doubts;              /* in a row */
    char problem[PAYLOAD_PROBLEM_BYTES]; /* empty unless it is clearly wrong */
};

enum payload_verdict {
    PAYLOAD_AGREES,
    PAYLOAD_UNCLEAR, /* as at a pause, or a jump of the timestamps */
    PAYLOAD_WRONG,
};

/* Judges the first of two packets in a row. */
enum payload_verdict payload_check_pair(struct payload_check *check, const struct rtp_payload *told,
                                        const struct logged_packet *first,
                                        const struct logged_packet *second);

/* 0 if the packet cannot be of that payload. */
int payload_frames(const struct rtp_payload *payload, const struct logged_packet *packet);
