/* What the streams of one source share: where it is, how it is timed, and what has been counted. */
#pragma once

#include "stream/rate_meter.h"
#include "stream/sink/network/feedback_sender.h"
#include "stream/sink/network/playout_scheduler.h"
#include "stream/sink/network/receive_paths.h"
#include "stream/sink/shared/shared_input.h"
#include "time/round_trip.h"

/* In resend items. A packet can claim that thousands are missing, and its address can be forged. */
enum { FIRST_NACK_CREDIT = 512, NACK_CREDIT_PER_PACKET = 8, MAX_NACK_CREDIT = 1 << 16 };

struct session_state {
    struct sink_context *context;
    struct endpoint endpoint;
    struct receive_paths *paths; /* NULL unless it has said that it sends by several paths */
    struct shared_input *input;  /* NULL until it has sent a stream, and after it has gone quiet */

    uint64_t epoch; /* counts its time lines; a stream of an earlier one keeps its last schedule */
    struct playout_scheduler playout;
    double open_delay_seconds; /* the longest of its streams that go on, which all of those keep */
    struct round_trip round_trip;
    double round_trip_at;
    bool is_pinged; /* the round trip comes from pings, not from resends */
    int nack_credit;

    double resent_fragments, repaired_blocks;
    struct rate_meter meter;
    struct feedback_sender feedback;
};

/* The path needs an input. `placement` is its newest stream's, or NULL; `card_slope` is our own
 * sound card's. */
void session_state_post_stats(struct session_state *state,
                              const struct playout_placement *placement, double card_slope);
