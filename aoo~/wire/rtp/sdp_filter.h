/* The `a=source-filter` lines (RFC 4570) of a session, or of one of its streams. */
#pragma once

#include "dialect/rtp/rtp.h"
#include "wire/rtp/text.h"

enum { MAX_FILTER_RULES = 4 * RTP_MAX_FILTERED };

/* Begins as all zeros. */
struct sdp_filter {
    int count;
    struct filter_rule {
        bool excludes;
        struct address group; /* for every group, unless it `is_group` */
        struct address sender;
    } rules[MAX_FILTER_RULES];
};

/* Adds a line's value: `incl|excl IN IP4 <group or *> <sender> ...` */
void sdp_filter_read(struct sdp_filter *filter, struct text value);

/* Gives a leg the senders that are named for its group. False if there are none. */
bool sdp_filter_apply(const struct sdp_filter *filter, struct rtp_leg *leg);
