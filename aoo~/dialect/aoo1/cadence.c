#include "dialect/aoo1/cadence.h"

#include "base/numbers.h"

#include <stdlib.h>

/* A longer gap than the count explains is a pause: by arrivals or rough tags; the same, where the
 * count has just begun anew; and by exact tags. */
static const double PAUSE_SECONDS = 0.1, RESTART_SECONDS = 0.02, EXACT_PAUSE_SECONDS = 0.002;

static const double TAG_GRAIN_SECONDS = 1e-6; /* about what a double keeps of today's date */
enum { LONGEST_REORDER = 32, SHORTEST_COUNT = 8, ENOUGH_EXACT_TAGS = 4 };

struct cadence cadence_begin(double hop_seconds, struct stamp first)
{
    return (struct cadence){hop_seconds,
                            first,
                            first.arrived - first.tag,
                            .received = 1,
                            .lowest = first.sequence,
                            .highest = first.sequence};
}

/* A sender that was held up may drop some of its backlog, and count anew. Its tags then leap ahead
 * of the arrivals; but unlike after a jump of its clock, the bundle is no faster than any before.
 */
static bool skips_backlog(const struct cadence *cadence, struct stamp stamp)
{
    const double transit = stamp.arrived - stamp.tag;
    return cadence->exact_tags >= ENOUGH_EXACT_TAGS && stamp.sequence <= cadence->newest.sequence &&
           transit < cadence->newest.arrived - cadence->newest.tag &&
           transit > cadence->least_transit - RESTART_SECONDS;
}

static bool is_tag_credible(const struct cadence *cadence, struct stamp stamp)
{
    const double by_tag = stamp.tag - cadence->newest.tag;
    const double by_arrival = stamp.arrived - cadence->newest.arrived;
    return fabs(by_tag) > TAG_GRAIN_SECONDS &&
           (fabs(by_tag - by_arrival) < PAUSE_SECONDS || skips_backlog(cadence, stamp));
}

static double elapsed_seconds(const struct cadence *cadence, struct stamp stamp)
{
    return is_tag_credible(cadence, stamp) ? stamp.tag - cadence->newest.tag
                                           : stamp.arrived - cadence->newest.arrived;
}

static bool is_tag_exact(const struct cadence *cadence, struct stamp stamp, int64_t hops)
{
    const double counted = (double)hops * cadence->hop_seconds;
    return fabs(stamp.tag - cadence->newest.tag - counted) <
           TAG_GRAIN_SECONDS + 1e-3 * fabs(counted);
}

/* A number that has come before is a duplicate, unless it is clearly later, or the count is back at
 * its start for the first time. */
static bool begins_anew(const struct cadence *cadence, struct stamp stamp, int64_t step)
{
    /* Rough tags may run back a little, but an old bundle's goes back as far as its number. */
    const double elapsed = elapsed_seconds(cadence, stamp);
    if (is_tag_credible(cadence, stamp) && elapsed < (double)step * cadence->hop_seconds / 2)
        return false;
    if (step < -LONGEST_REORDER) return true;
    if (step > 0 || !(cadence->received >> -step & 1)) return false;
    const bool is_at_start = stamp.sequence == cadence->lowest;
    if (is_tag_credible(cadence, stamp) && step == 0) return elapsed > 0;
    return step < 0 && (elapsed > RESTART_SECONDS + cadence->hop_seconds ||
                        (is_at_start && !cadence->has_wrapped && step <= 1 - SHORTEST_COUNT));
}

static bool follows_exactly(const struct cadence *cadence, struct stamp stamp, int64_t step,
                            int64_t *hops)
{
    const double by_tag = stamp.tag - cadence->newest.tag;
    *hops = step;
    if (fabs(by_tag - (double)step * cadence->hop_seconds) < EXACT_PAUSE_SECONDS &&
        (step > 0 || by_tag < cadence->hop_seconds / 2))
        return true;
    *hops = llround(by_tag / cadence->hop_seconds);
    const bool is_across_wrap = (step > 0) != (*hops > 0);
    return is_across_wrap && llabs(*hops) <= LONGEST_REORDER && is_tag_exact(cadence, stamp, *hops);
}

static bool follows_roughly(const struct cadence *cadence, struct stamp stamp, int64_t step,
                            int64_t *hops)
{
    const int64_t span = (int64_t)max_int(cadence->highest, stamp.sequence) -
                         min_int(cadence->lowest, stamp.sequence) + 1;
    const bool wraps =
        begins_anew(cadence, stamp, step) || (cadence->has_wrapped && 2 * step < -span);
    const bool is_from_before_wrap = cadence->has_wrapped && step > 1 && 2 * step > span;
    *hops = wraps ? step + span : is_from_before_wrap ? step - span : step;
    if (wraps && *hops > LONGEST_REORDER) return false;

    const double slack = wraps && !cadence->has_wrapped ? RESTART_SECONDS : PAUSE_SECONDS;
    const double gap = elapsed_seconds(cadence, stamp) - (double)*hops * cadence->hop_seconds;
    return fabs(gap) < slack + cadence->hop_seconds ||
           (*hops != 0 && is_tag_exact(cadence, stamp, *hops));
}

bool cadence_follow(struct cadence *cadence, struct stamp stamp, int64_t *hops)
{
    const int64_t step = (int32_t)((uint32_t)stamp.sequence - (uint32_t)cadence->newest.sequence);
    if (step <= 0 && !is_tag_credible(cadence, stamp) && cadence_is_past(cadence, stamp))
        return false; /* or it might pass for the count's first wrap */
    const bool goes_by_tag =
        cadence->exact_tags >= ENOUGH_EXACT_TAGS && is_tag_credible(cadence, stamp);
    if (!(goes_by_tag ? follows_exactly : follows_roughly)(cadence, stamp, step, hops))
        return false;

    /* After a leap to bundles that come far sooner than any so far, those were the strays. */
    const double transit = stamp.arrived - stamp.tag;
    if (*hops > LONGEST_REORDER && is_tag_exact(cadence, stamp, *hops) &&
        transit < cadence->least_transit - PAUSE_SECONDS)
        return false;

    cadence->least_transit = fmin(cadence->least_transit, transit);
    cadence->lowest = min_int(cadence->lowest, stamp.sequence);
    cadence->highest = max_int(cadence->highest, stamp.sequence);
    if (*hops <= 0) {
        if (*hops > -64) cadence->received |= UINT64_C(1) << -*hops;
        return true;
    }
    cadence->received = (*hops < 64 ? cadence->received << *hops : 0) | 1;
    cadence->has_wrapped |= step <= 0;
    cadence->exact_tags = is_tag_exact(cadence, stamp, *hops)
                              ? min_int(cadence->exact_tags + 1, ENOUGH_EXACT_TAGS)
                              : 0;
    cadence->has_running_tags = is_tag_credible(cadence, stamp);
    cadence->newest = stamp;
    return true;
}

/* A sender whose clock has begun anew is heard once the old stream has paused. */
bool cadence_is_past(const struct cadence *cadence, struct stamp stamp)
{
    return cadence->has_running_tags && stamp.tag < cadence->newest.tag - RESTART_SECONDS &&
           stamp.arrived < cadence->newest.arrived + cadence->hop_seconds + PAUSE_SECONDS;
}

bool cadence_is_at(const struct cadence *cadence, struct stamp stamp)
{
    return cadence->has_running_tags && stamp.tag == cadence->newest.tag &&
           stamp.sequence == cadence->newest.sequence;
}

double cadence_seconds_until(const struct cadence *cadence, struct stamp stamp,
                             bool may_count_alike)
{
    const struct stamp *newest = &cadence->newest;
    if (stamp.tag == newest->tag &&
        (cadence->exact_tags > 0 || cadence->has_running_tags || stamp.arrived == newest->arrived))
        return 0;
    const double elapsed = elapsed_seconds(cadence, stamp);
    const double counted = ((double)stamp.sequence - newest->sequence) * cadence->hop_seconds;
    const bool is_precise = cadence->exact_tags > 0 && is_tag_credible(cadence, stamp);
    const double slack = is_precise ? EXACT_PAUSE_SECONDS : PAUSE_SECONDS / 2;
    return may_count_alike && fabs(counted - elapsed) < slack ? counted : elapsed;
}
