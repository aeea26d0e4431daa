/* What the streams of one source share: where it is, how it is timed, and what has been counted. */
#pragma once

#include "stream/rate_meter.h"
#include "stream/sink/feedback.h"
#include "stream/sink/receive_legs.h"
#include "stream/sink/timekeeper.h"
#include "stream/sink/track.h"
#include "time/round_trip.h"

/* In resend items. A packet can claim that thousands are missing, and its address can be forged. */
enum { FIRST_REQUEST_CREDIT = 512, REQUEST_CREDIT_PER_PACKET = 8, MAX_REQUEST_CREDIT = 1 << 16 };

struct path {
    struct desk *desk;
    struct endpoint endpoint;
    struct receive_legs *legs; /* NULL unless it has said that it sends by several paths */
    struct track *track;       /* NULL until it has sent a stream, and after it has gone quiet */

    uint64_t epoch; /* counts its time lines; a stream of an earlier one keeps its last schedule */
    struct timekeeper keeper;
    double open_delay_seconds; /* the longest of its streams that go on, which all of those keep */
    struct round_trip round_trip;
    double round_trip_at;
    bool is_pinged; /* the round trip comes from pings, not from resends */
    int request_credit;

    double resent_fragments, repaired_blocks;
    struct rate_meter meter;
    struct feedback feedback;
};

/* The path needs a track. `placement` is its newest stream's, or NULL; `card_slope` is our own
 * sound card's. */
void path_post_stats(struct path *path, const struct placement *placement, double card_slope);
