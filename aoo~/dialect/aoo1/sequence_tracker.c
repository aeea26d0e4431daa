#include "dialect/aoo1/sequence_tracker.h"

#include "base/numbers.h"

#include <stdlib.h>

/* A gap that is this much longer than the sequence numbers explain means that the sender paused.
 * The limit is wide where only arrival times or approximate tags tell, since a shorter gap may be
 * network delay. It is narrower where the sequence has just restarted too, and narrowest where the
 * tags are exact. */
static const double PAUSE_SECONDS = 0.1, RESTART_SECONDS = 0.02, EXACT_PAUSE_SECONDS = 0.002;

/* A tag is exact if its advance is within this share of what the sequence numbers say. */
static const double EXACT_TAG_TOLERANCE = 1e-3;

/* About the precision of a double that holds today's date. */
static const double TAG_GRAIN_SECONDS = 1e-6;
enum {
    LONGEST_REORDER = 32,  /* in hops; a number further back means that the sequence restarted */
    SHORTEST_COUNT = 8,    /* a smaller step back to the first number is a duplicate, not a wrap */
    ENOUGH_EXACT_TAGS = 4, /* in a row, before tags are trusted: one may be exact by chance */
    RECEIVED_BITS = 64,    /* the width of `received` */
};

struct sequence_tracker sequence_tracker_begin(double hop_seconds, struct bundle_timing first)
{
    return (struct sequence_tracker){hop_seconds,
                                     first,
                                     first.arrived - first.tag,
                                     .received = 1,
                                     .lowest = first.sequence,
                                     .highest = first.sequence};
}

/* A sender that was stalled may drop some of its backlog and restart its sequence. Its tags then
 * jump ahead of the arrival times. A jump of its clock looks similar, but would make the bundle
 * seem faster than all before it. */
static bool skips_backlog(const struct sequence_tracker *tracker, struct bundle_timing timing)
{
    const double transit = timing.arrived - timing.tag;
    return tracker->exact_tags >= ENOUGH_EXACT_TAGS &&
           timing.sequence <= tracker->newest.sequence &&
           transit < tracker->newest.arrived - tracker->newest.tag &&
           transit > tracker->least_transit - RESTART_SECONDS;
}

static bool is_tag_credible(const struct sequence_tracker *tracker, struct bundle_timing timing)
{
    const double by_tag = timing.tag - tracker->newest.tag;
    const double by_arrival = timing.arrived - tracker->newest.arrived;
    return fabs(by_tag) > TAG_GRAIN_SECONDS &&
           (fabs(by_tag - by_arrival) < PAUSE_SECONDS || skips_backlog(tracker, timing));
}

static double elapsed_seconds(const struct sequence_tracker *tracker, struct bundle_timing timing)
{
    return is_tag_credible(tracker, timing) ? timing.tag - tracker->newest.tag
                                            : timing.arrived - tracker->newest.arrived;
}

static bool is_tag_exact(const struct sequence_tracker *tracker, struct bundle_timing timing,
                         int64_t hops)
{
    const double counted = (double)hops * tracker->hop_seconds;
    return fabs(timing.tag - tracker->newest.tag - counted) <
           TAG_GRAIN_SECONDS + EXACT_TAG_TOLERANCE * fabs(counted);
}

/* Whether the sequence has restarted or wrapped. A number that has been seen before is a duplicate,
 * unless the bundle is clearly later, or the sequence is back at its lowest number for the first
 * time. */
static bool has_restarted(const struct sequence_tracker *tracker, struct bundle_timing timing,
                          int64_t step)
{
    /* Approximate tags may step back a little, but the tag of a late bundle goes back as far as its
     * sequence number does. */
    const double elapsed = elapsed_seconds(tracker, timing);
    if (is_tag_credible(tracker, timing) && elapsed < (double)step * tracker->hop_seconds / 2)
        return false;
    if (step < -LONGEST_REORDER) return true;
    if (step > 0 || !(tracker->received >> -step & 1)) return false;
    const bool is_at_start = timing.sequence == tracker->lowest;
    if (is_tag_credible(tracker, timing) && step == 0) return elapsed > 0;
    return step < 0 && (elapsed > RESTART_SECONDS + tracker->hop_seconds ||
                        (is_at_start && !tracker->has_wrapped && step <= 1 - SHORTEST_COUNT));
}

static bool follows_exactly(const struct sequence_tracker *tracker, struct bundle_timing timing,
                            int64_t step, int64_t *hops)
{
    const double by_tag = timing.tag - tracker->newest.tag;
    *hops = step;
    if (fabs(by_tag - (double)step * tracker->hop_seconds) < EXACT_PAUSE_SECONDS &&
        (step > 0 || by_tag < tracker->hop_seconds / 2))
        return true;
    *hops = llround(by_tag / tracker->hop_seconds);
    const bool is_across_wrap = (step > 0) != (*hops > 0);
    return is_across_wrap && llabs(*hops) <= LONGEST_REORDER &&
           is_tag_exact(tracker, timing, *hops);
}

static bool follows_roughly(const struct sequence_tracker *tracker, struct bundle_timing timing,
                            int64_t step, int64_t *hops)
{
    const int64_t span = (int64_t)max_int(tracker->highest, timing.sequence) -
                         min_int(tracker->lowest, timing.sequence) + 1;
    const bool wraps =
        has_restarted(tracker, timing, step) || (tracker->has_wrapped && 2 * step < -span);
    const bool is_from_before_wrap = tracker->has_wrapped && step > 1 && 2 * step > span;
    *hops = wraps ? step + span : is_from_before_wrap ? step - span : step;
    if (wraps && *hops > LONGEST_REORDER) return false;

    const double slack = wraps && !tracker->has_wrapped ? RESTART_SECONDS : PAUSE_SECONDS;
    const double gap = elapsed_seconds(tracker, timing) - (double)*hops * tracker->hop_seconds;
    return fabs(gap) < slack + tracker->hop_seconds ||
           (*hops != 0 && is_tag_exact(tracker, timing, *hops));
}

bool sequence_tracker_follow(struct sequence_tracker *tracker, struct bundle_timing timing,
                             int64_t *hops)
{
    const int64_t step = (int32_t)((uint32_t)timing.sequence - (uint32_t)tracker->newest.sequence);
    if (step <= 0 && !is_tag_credible(tracker, timing) &&
        sequence_tracker_is_stale(tracker, timing))
        return false; /* or it might be mistaken for the first wrap */
    const bool goes_by_tag =
        tracker->exact_tags >= ENOUGH_EXACT_TAGS && is_tag_credible(tracker, timing);
    if (!(goes_by_tag ? follows_exactly : follows_roughly)(tracker, timing, step, hops))
        return false;

    /* If the sequence jumps ahead to a bundle that arrives far faster than any so far, the earlier
     * ones were stale packets, and the stream must begin again. */
    const double transit = timing.arrived - timing.tag;
    if (*hops > LONGEST_REORDER && is_tag_exact(tracker, timing, *hops) &&
        transit < tracker->least_transit - PAUSE_SECONDS)
        return false;

    tracker->least_transit = fmin(tracker->least_transit, transit);
    tracker->lowest = min_int(tracker->lowest, timing.sequence);
    tracker->highest = max_int(tracker->highest, timing.sequence);
    if (*hops <= 0) {
        if (*hops > -RECEIVED_BITS) tracker->received |= UINT64_C(1) << -*hops;
        return true;
    }
    tracker->received = (*hops < RECEIVED_BITS ? tracker->received << *hops : 0) | 1;
    tracker->has_wrapped |= step <= 0;
    tracker->exact_tags = is_tag_exact(tracker, timing, *hops)
                              ? min_int(tracker->exact_tags + 1, ENOUGH_EXACT_TAGS)
                              : 0;
    tracker->has_running_tags = is_tag_credible(tracker, timing);
    tracker->newest = timing;
    return true;
}

/* The limit on the arrival time lets a sender whose clock has restarted be heard, once its old
 * stream has paused. */
bool sequence_tracker_is_stale(const struct sequence_tracker *tracker, struct bundle_timing timing)
{
    return tracker->has_running_tags && timing.tag < tracker->newest.tag - RESTART_SECONDS &&
           timing.arrived < tracker->newest.arrived + tracker->hop_seconds + PAUSE_SECONDS;
}

bool sequence_tracker_is_same_block(const struct sequence_tracker *tracker,
                                    struct bundle_timing timing)
{
    return tracker->has_running_tags && timing.tag == tracker->newest.tag &&
           timing.sequence == tracker->newest.sequence;
}

double sequence_tracker_seconds_until(const struct sequence_tracker *tracker,
                                      struct bundle_timing timing, bool may_share_sequence)
{
    const struct bundle_timing *newest = &tracker->newest;
    if (timing.tag == newest->tag &&
        (tracker->exact_tags > 0 || tracker->has_running_tags || timing.arrived == newest->arrived))
        return 0;
    const double elapsed = elapsed_seconds(tracker, timing);
    const double counted = ((double)timing.sequence - newest->sequence) * tracker->hop_seconds;
    const bool is_precise = tracker->exact_tags > 0 && is_tag_credible(tracker, timing);
    const double slack = is_precise ? EXACT_PAUSE_SECONDS : PAUSE_SECONDS / 2;
    return may_share_sequence && fabs(counted - elapsed) < slack ? counted : elapsed;
}
