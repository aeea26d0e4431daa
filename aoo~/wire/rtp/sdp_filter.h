/* Collects the `a=source-filter` lines (RFC 4570) of a session or of one of its streams, for
 * sdp_read(), on its caller's thread. */
#pragma once

#include "wire/rtp/reception.h"
#include "wire/rtp/text.h"

enum { SDP_FILTER_MAX_RULES = 4 * RTP_MAX_FILTERED };

/* Begins as all zeros. */
struct sdp_filter {
    int count;
    struct sdp_filter_rule {
        bool excludes;
        struct address group; /* unless it `is_group`, the rule is for every group */
        struct address sender;
    } rules[SDP_FILTER_MAX_RULES];
};

/* Adds a line's value: `incl|excl IN IP4 <group or *> <sender> ...` */
void sdp_filter_read(struct sdp_filter *filter, struct text_view value);

/* Gives a leg the senders that are named for its group. False if there are none. */
bool sdp_filter_apply(const struct sdp_filter *filter, struct rtp_leg *leg);
