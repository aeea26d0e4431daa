#include "support/recovery_stats.h"

#include "support/recovery_listening.h"
#include "support/recovery_tolerances.h"

#include <stdio.h>

/* A latency at rest moves by less than 1 ms a second. */
static const double RESTING_DETUNING = 0.001;

enum { POLL_STEPS = 25 };

static bool is_stat(const struct event *event, const char *name)
{
    return event->kind == EVENT_STAT && strcmp(event->text, name) == 0;
}

/* Since the entry `first`, and of the busiest far end: in RTP, a source's former life is another.
 */
static double stat_in(const struct event_log *log, int first, const char *name)
{
    const struct event *busiest = NULL;
    for (int i = first; i < log->count; i++) {
        const struct event *event = log->entries[i].event;
        if (is_stat(event, "bitrate_kbps") && (!busiest || event->figures[0] > busiest->figures[0]))
            busiest = event;
    }
    for (int i = first; busiest && i < log->count; i++) {
        const struct event *event = log->entries[i].event;
        if (is_stat(event, name) && endpoint_equal(&event->endpoint, &busiest->endpoint))
            return event->figures[0];
    }
    return NAN;
}

struct run_stats judge_ask_for_stats(struct judge *judge)
{
    const struct event_log *sink = &judge->run->speaker->log, *source = &judge->run->mic->log;
    const int at_sink = sink->count, at_source = source->count;
    const double asked_at = judge_now(judge);
    sink_request_stats(judge->run->speaker->sink);
    source_request_stats(judge->run->mic->source);
    judge_run_for(judge, 1e-3 * greater(card_burst_ms(judge_plan_at(judge, AT_SOURCE)),
                                        card_burst_ms(judge_plan_at(judge, AT_SINK))));
    const struct run_stats stats = {
        stat_in(sink, at_sink, "latency_ms"),
        stat_in(sink, at_sink, "drift_ppm"),
        stat_in(sink, at_sink, "round_trip_ms"),
        stat_in(sink, at_sink, "repaired"),
        stat_in(sink, at_sink, "concealed"),
        stat_in(sink, at_sink, "resent"),
        stat_in(source, at_source, "round_trip_ms"),
        stat_in(source, at_source, "resent"),
        stat_in(source, at_source, "quality"),
        judge->fit.latency_ms + 1e3 * judge->fit.detuning * (asked_at - judge->fit.seconds),
    };
    if (stats.quality < 1) judge->thin_until = judge_now(judge) + 1 + stats.latency_ms / 1e3;
    if (judge->is_tracing)
        printf("%7.2f s: stats latency_ms %.2f, drift_ppm %.0f, round_trip_ms %.2f and %.2f, "
               "repaired %g, concealed %g, resent %g and %g, quality %.2f\n",
               judge_now(judge), stats.latency_ms, stats.drift_ppm, stats.round_trip_ms,
               stats.source_round_trip_ms, stats.repaired, stats.concealed, stats.resent,
               stats.source_resent, stats.quality);
    return stats;
}

/* Returns whether all has come to rest. */
static bool judge_stats(struct judge *judge, struct run_stats stats)
{
    const struct scenario *scenario = judge->scenario;
    const bool glides = scenario_has(scenario, FAULT_ROUTE) || scenario_has(scenario, FAULT_QUEUE);
    const double settle = glides ? GLIDE_SECONDS : SETTLE_SECONDS;
    const double drift_ppm =
        1e6 * ((1e6 + judge->card_ppm[AT_SOURCE]) / (1e6 + judge->card_ppm[AT_SINK]) - 1);
    const double jitter_ms = scenario->network.jitter_ms, trip_ms = 2 * judge->run->delay_ms;
    const struct range round_trip = {0.9 * trip_ms - 0.5, 1.1 * trip_ms + 2 * jitter_ms + 0.5};

    if (judge_now(judge) < judge->thin_until) { /* too coarse to tell its latency */
        judge_expect(judge, GLIDE_SECONDS, "stats: quality", stats.quality, range_around(1, 0));
        return false;
    }
    int rests = judge_expect(judge, true_latency_seconds(judge), "stats: latency_ms",
                             stats.latency_ms, true_latency_ms(judge, stats.heard_latency_ms));
    rests &=
        judge_expect(judge, settle, "latency", stats.heard_latency_ms, wanted_latency_ms(judge));
    if (!judge->run->settings.auto_latency)
        rests &= judge_expect(judge, settle, "latency: detuning", judge->fit.detuning,
                              range_around(0, RESTING_DETUNING));
    rests &= judge_expect(judge, settle, "stats: drift_ppm", stats.drift_ppm,
                          range_around(drift_ppm, drift_tolerance_ppm(judge)));
    if (!judge_has_pings(judge)) return rests;
    rests &=
        judge_expect(judge, GLIDE_SECONDS, "stats: round_trip_ms", stats.round_trip_ms, round_trip);
    rests &= judge_expect(judge, GLIDE_SECONDS, "stats: the source's round_trip_ms",
                          stats.source_round_trip_ms, round_trip);
    return rests;
}

struct run_stats judge_await_rest(struct judge *judge)
{
    judge_run_for(judge, judge->calm_at + SOUND_SECONDS - 0.1);
    if (*judge->failure) return (struct run_stats){0};
    judge_ask_for_stats(judge);
    judge_run_for(judge, 0.1);
    judge->run->is_calm = true;
    const struct run_stats first = judge_ask_for_stats(judge);
    struct run_stats stats = first;
    for (int at_rest = 0; at_rest < 2 && !*judge->failure;) {
        judge_run_for(judge, POLL_STEPS * RUN_STEP_SECONDS);
        stats = judge_ask_for_stats(judge);
        at_rest = judge_stats(judge, stats) ? at_rest + 1 : 0;
        judge_expect(judge, ALWAYS, "stats: concealed", stats.concealed,
                     range_around(first.concealed, 0));
    }
    return stats;
}
