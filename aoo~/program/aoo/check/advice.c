#include "program/aoo/check/advice.h"

#include "program/aoo/check/replay.h"

#include <math.h>

static const double SAFE_GAPS_PER_MINUTE = 0.1, MAX_ADVISED_MS = 3000;

/* For the sender's callbacks, and for what a trace or a replay has just missed. */
static const double MARGIN_MS = 1.5, MARGIN_FACTOR = 1.1;

/* Where stalls vary, the longest of a minute is seldom the longest of a concert. This share is
 * added after a check of a minute, and less after a longer one. */
static const double STALL_HEADROOM = 0.35, MAX_STALL_HEADROOM = 0.6;
static const double ALIKE_STALL_SHARE = 0.9, ENOUGH_STALLS = 3;

/* More repair packets have to bring the whole delay, or the gaps, down to this share. */
static const double FEC_PERCENTS[] = {0, 25, 50, 100};
enum { FEC_CHOICES = sizeof FEC_PERCENTS / sizeof *FEC_PERCENTS };
static const double WORTHY_DELAY_SHARE = 0.8, WORTHY_GAP_SHARE = 0.5;

/* Beyond this even the most of them mend little. */
static const double MAX_REPAIRED_LOSS = 0.4;

/* With less room than this beyond the jitter, hardly a loss is mended. */
static const double LEAST_REPAIR_MS = 10;

/* A second setting is offered only if it saves a good part of the delay. */
static const double QUICK_DELAY_SHARE = 0.75;

static const double RESAMPLER_MS = 0.5;

static double step_ms(double ms)
{
    if (ms < 30) return 1;
    return ms < 100 ? 5 : 10;
}

static double rounded_up_ms(double ms)
{
    return fmin(ceil(ms / step_ms(ms)) * step_ms(ms), MAX_ADVISED_MS);
}

static bool has_alike_stalls(const struct path_findings *findings)
{
    return findings->long_stalls >= 2 &&
           findings->shortest_long_stall_ms >= ALIKE_STALL_SHARE * findings->longest_stall_ms;
}

/* What covers every packet that has come, and those that a longer check would have seen. */
static double covering_ms(const struct path_findings *findings)
{
    const double headroom = fmin(STALL_HEADROOM * sqrt(60 / findings->seconds), MAX_STALL_HEADROOM);
    const double for_stalls =
        has_alike_stalls(findings) ? 0 : headroom * findings->longest_stall_ms;
    const double for_growth = findings->queue_growth_ms * findings->seconds;
    return findings->most_delay_ms + for_stalls + for_growth;
}

static bool is_safe(struct replay *replay, double latency_ms, double fec_percent)
{
    return replay_run(replay, latency_ms, fec_percent, SAFE_GAPS_PER_MINUTE).per_minute <=
           SAFE_GAPS_PER_MINUTE;
}

/* Between the two bounds, to a twentieth; INFINITY if even the upper one has gaps. */
static double least_safe_ms(struct replay *replay, double fec_percent, double low, double high)
{
    if (low > high) return INFINITY;
    if (is_safe(replay, low, fec_percent)) return low;
    if (!is_safe(replay, high, fec_percent)) return INFINITY;
    while (high > 1.05 * low) {
        const double middle = sqrt(low * high);
        *(is_safe(replay, middle, fec_percent) ? &high : &low) = middle;
    }
    return high;
}

static struct advised_setting predict(struct replay *replay, double latency_ms, double fec_percent)
{
    const struct predicted_gaps gaps = replay_run(replay, latency_ms, fec_percent, INFINITY);
    return (struct advised_setting){latency_ms, fec_percent, 0, gaps.per_minute, gaps.mean_ms};
}

static struct advised_setting fewest_gaps(struct replay *replay, double latency_ms, double most_fec)
{
    struct advised_setting best = predict(replay, latency_ms, 0);
    for (int i = 1; i < FEC_CHOICES && FEC_PERCENTS[i] <= most_fec; i++) {
        if (best.gaps_per_minute <= SAFE_GAPS_PER_MINUTE) break;
        const struct advised_setting other = predict(replay, latency_ms, FEC_PERCENTS[i]);
        if (other.gaps_per_minute < WORTHY_GAP_SHARE * best.gaps_per_minute) best = other;
    }
    return best;
}

/* Where no latency ends the gaps, more of it is advised only for as long as it halves them. */
static struct advised_setting find_least_bad(struct replay *replay, double most_fec)
{
    const struct advised_setting longest = fewest_gaps(replay, MAX_ADVISED_MS, most_fec);
    struct advised_setting best = longest;
    while (best.latency_ms > PLAYABLE_DELAY_MS) {
        const struct advised_setting shorter =
            predict(replay, rounded_up_ms(best.latency_ms / 2), longest.fec_percent);
        if (WORTHY_GAP_SHARE * shorter.gaps_per_minute > longest.gaps_per_minute) break;
        best = shorter;
    }
    return best;
}

static double with_margin_ms(double ms)
{
    return rounded_up_ms(MARGIN_FACTOR * ms + MARGIN_MS);
}

/* Repair packets load the path with more than was tried. So once the delay is short enough for
 * playing together, no more are added. */
static struct advised_setting find_safe(struct replay *replay, double least_ms, double fixed_ms,
                                        double most_fec)
{
    double best_ms = INFINITY, best_fec = 0;
    for (int i = 0; i < FEC_CHOICES && FEC_PERCENTS[i] <= most_fec; i++) {
        if (fixed_ms + with_margin_ms(best_ms) <= PLAYABLE_DELAY_MS) break;
        const double playable_ms = (PLAYABLE_DELAY_MS - fixed_ms - MARGIN_MS - 1) / MARGIN_FACTOR;
        const double worthy_ms =
            fmax(WORTHY_DELAY_SHARE * (fixed_ms + best_ms) - fixed_ms, playable_ms);
        const double ms =
            least_safe_ms(replay, FEC_PERCENTS[i], least_ms, fmin(worthy_ms, MAX_ADVISED_MS));
        if (ms >= best_ms) continue;
        best_ms = ms;
        best_fec = FEC_PERCENTS[i];
    }
    if (best_ms == INFINITY) return find_least_bad(replay, most_fec);
    return predict(replay, with_margin_ms(best_ms), best_fec);
}

bool path_advice_of(const struct packet_trace *trace, const struct path_findings *findings,
                    const struct check_load *load, const struct advice_conditions *conditions,
                    struct path_advice *advice)
{
    const struct return_path back = {
        conditions->round_trip_ms / 1e3, conditions->back_jitter_ms / 1e3,
        loss_chances_of(conditions->back_loss, conditions->back_burst_packets)};
    struct replay replay;
    if (!replay_init(&replay, trace, findings, back)) return false;
    const bool may_repair = findings->loss > 0 && findings->loss < MAX_REPAIRED_LOSS;
    const double most_fec = may_repair ? conditions->most_fec_percent : 0;
    const double fixed_ms =
        conditions->round_trip_ms / 2 + check_load_delay_ms(load) + RESAMPLER_MS;

    const double covered_ms = fmax(covering_ms(findings), 0.1);
    *advice = (struct path_advice){.safe = find_safe(&replay, covered_ms, fixed_ms, most_fec)};
    advice->safe.delay_ms = fixed_ms + advice->safe.latency_ms;

    const double least_ms =
        MARGIN_FACTOR * findings->jitter_ms + (findings->loss > 0 ? LEAST_REPAIR_MS : MARGIN_MS);
    const double quick_ms = fmax(floor(PLAYABLE_DELAY_MS - fixed_ms), rounded_up_ms(least_ms));
    if (fixed_ms + quick_ms < QUICK_DELAY_SHARE * advice->safe.delay_ms ||
        (advice->safe.delay_ms > PLAYABLE_DELAY_MS && fixed_ms + quick_ms <= PLAYABLE_DELAY_MS)) {
        advice->quick = fewest_gaps(&replay, quick_ms, most_fec);
        advice->quick.delay_ms = fixed_ms + quick_ms;
    }
    if (advice->quick.latency_ms > covered_ms &&
        advice->quick.gaps_per_minute <= SAFE_GAPS_PER_MINUTE &&
        advice->quick.fec_percent <= advice->safe.fec_percent)
        *advice = (struct path_advice){.safe = advice->quick};
    replay_release(&replay);
    return true;
}

enum check_doubt path_advice_doubt(const struct path_findings *findings)
{
    if (findings->queue_growth_ms > 0) return DOUBT_GROWING_QUEUE;
    const bool is_long = findings->seconds >= CONCLUSIVE_SECONDS - 1;
    if (findings->stalls + findings->outages == 0) return is_long ? DOUBT_NONE : DOUBT_RARE_STALLS;
    const bool has_enough = findings->long_stalls + findings->outages >= ENOUGH_STALLS;
    return has_enough && (is_long || has_alike_stalls(findings)) ? DOUBT_NONE : DOUBT_LONGER_STALLS;
}
