/* The part of a session that its streams share: the source's address and paths, its timing, and its
 * counters. For the network thread. */
#pragma once

#include "stream/rate_meter.h"
#include "stream/sink/network/feedback_sender.h"
#include "stream/sink/network/playout_scheduler.h"
#include "stream/sink/network/receive_paths.h"
#include "stream/sink/shared/shared_input.h"
#include "time/round_trip.h"

/* Limits the items that we may ask for, since one packet can claim that thousands are missing, and
 * its address can be forged. Each packet that comes earns more. */
enum { FIRST_NACK_CREDIT = 512, NACK_CREDIT_PER_PACKET = 8, MAX_NACK_CREDIT = 1 << 16 };

struct session_state {

    struct endpoint endpoint;
    struct receive_paths *paths; /* NULL unless it has said that it sends by several paths */
    struct shared_input *input;  /* NULL until it has sent a stream, and after it has gone quiet */

    uint64_t epoch; /* counts its time lines; a stream of an earlier one keeps its last schedule */
    struct playout_scheduler playout;
    double
        open_delay_seconds; /* the longest delay of its streams that go on; all of those use it */
    struct round_trip round_trip;
    double round_trip_at;
    bool is_pinged; /* the round trip comes from pings, not from resends */
    int nack_credit;

    double resent_fragments, repaired_blocks;
    struct rate_meter meter;
    struct feedback_sender feedback;
};

/* Posts the EVENT_STATs. The session must have an input. `placement` is that of its newest stream,
 * or NULL; `card_slope` is that of our own sound card. */
void session_state_post_stats(struct session_state *state, const struct sink_context *context,
                              const struct playout_placement *placement, double card_slope);
