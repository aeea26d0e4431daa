/* Works out where an incoming aoo1 bundle belongs, relative to the newest one of its stream. Each
 * stream (stream.h) has one tracker. Network thread.
 *
 * Senders are simple devices. The time tag may be exact, approximate, constant or meaningless. The
 * sequence number may wrap at any value, or restart for each note. So each of the two is trusted
 * only as far as the other, or the arrival time, confirms it.
 *
 * A *hop* is the distance from the start of one block to the start of the next. A tag is *exact* if
 * the sender derives it from its sample count. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* All that tells where a bundle belongs. */
struct bundle_timing {
    double tag; /* the time tag; NAN for "immediately" */
    double arrived;
    int32_t sequence;
};

struct sequence_tracker {
    double hop_seconds; /* from one bundle to the next */
    struct bundle_timing newest;
    double least_transit;    /* the least arrival time minus tag; the two clocks are unrelated */
    uint64_t received;       /* bit n: the bundle n hops before the newest has arrived */
    int32_t lowest, highest; /* of the sequence numbers */
    bool has_wrapped;
    bool has_running_tags; /* the newest tag advanced as the arrival times did */
    int exact_tags;        /* how many tags in a row were exact */
};

struct sequence_tracker sequence_tracker_begin(double hop_seconds, struct bundle_timing first);

/* Records a bundle, and sets `hops` to its distance from the newest, which is negative for a late
 * one. Returns false, and changes nothing, if the sender has paused or restarted. */
bool sequence_tracker_follow(struct sequence_tracker *tracker, struct bundle_timing timing,
                             int64_t *hops);

/* For a bundle that sequence_tracker_follow() has refused: whether it is merely very late, rather
 * than the start of a new stream. */
bool sequence_tracker_is_stale(const struct sequence_tracker *tracker, struct bundle_timing timing);

/* Whether the bundle has the same tag and sequence number as the newest, as one with other channels
 * of the same block has. */
bool sequence_tracker_is_same_block(const struct sequence_tracker *tracker,
                                    struct bundle_timing timing);

/* For a bundle that belongs to another stream of the same sender: how long after the newest it
 * lies. With `may_share_sequence`, the two streams may share one sequence, which is then used if it
 * is plausible. */
double sequence_tracker_seconds_until(const struct sequence_tracker *tracker,
                                      struct bundle_timing timing, bool may_share_sequence);
