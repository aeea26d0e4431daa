#include "support/recovery.h"

#include "dialect/aoo2/sink/clock_estimator.h"
#include "support/chord.h"
#include "support/meters.h"
#include "support/scenario_run.h"

#include <stdio.h>
#ifdef __GLIBC__
#include <malloc.h>
#endif

static const double SOUND_SECONDS = 5, SETTLE_SECONDS = 15, GLIDE_SECONDS = 45;

/* In 20 ms, one wrong sample is 30 dB down, and one block of 32 frames 15 dB. */
static const double PCM_DB = 50, OPUS_DB = 20, THINNED_DB = 6;

/* The channels of aoo1 may be streams of their own, which glide microseconds apart. */
static const double STRANDS_DB = 30;

/* Glides take up to 9 cents, which is 0.52 %. A latency at rest moves by less than 1 ms a second.
 */
static const double GLIDING_DETUNING = 0.01, RESTING_DETUNING = 0.001, GLIDE_SPEED = 0.005;

/* For a change of latency or sync to be heard. */
static const double CHANGE_SECONDS = 0.5;

/* For an xrun to be noticed, and for a glide through the 10 ms that are no reason to jump. */
static const double SLIP_SECONDS = 4;

/* A card that is further off than this cannot be on time before its rate has been measured. */
static const double GOOD_CARD_PPM = 200;

/* Between these, a card may or may not be reported as off. */
static const double QUIET_PPM = 15000, REPORTED_PPM = 25000;

/* The busiest scenario has 3000 packets a second; a thread that spins is called 100000 times. */
static const double MOST_SERVICES_PER_SECOND = 10000;

/* A dialect that has handed something in is served again at once, a few times a second. */
static const double MOST_SPINS_PER_SECOND = 10;

static const double MOST_HEAP_BYTES = 16 << 20;

/* That an automatic latency may leave room for, after bursts of heavy loss. */
enum { MOST_RETRIES = 12 };

/* By which it may run ahead of a delay that grows. */
static const double FORECAST_MS = 200;

enum { POLL_STEPS = 25, DROPS = 3, SPARSE_HZ = 12000 };

struct judge {
    const struct scenario *scenario;
    struct scenario_run *run;
    bool is_tracing;
    double calm_at;
    char failure[400]; /* the first */

    struct chord_fit fit;
    double thin_until; /* `adapt` has lowered the quality */
    bool may_be_damaged;
    int damaged_steps;

    struct sink_settings settings; /* as last seen */
    double changed_at;
    double card_ppm[2], card_changed_at, worst_card_ppm;
};

struct stats {
    double latency_ms, drift_ppm, round_trip_ms, repaired, concealed, resent;
    double source_round_trip_ms, source_resent, quality;
    double heard_latency_ms; /* at that moment */
};

static double now_of(const struct judge *judge)
{
    return judge->run->world->now;
}

/* A figure that is out of range fails the scenario once so many seconds have been calm. */
static bool expect(struct judge *judge, double seconds, const char *what, double value,
                   struct range range)
{
    if (value >= range.least && value <= range.most) return true;
    const double calm = now_of(judge) - judge->calm_at;
    if (calm >= seconds && !*judge->failure)
        snprintf(judge->failure, sizeof judge->failure,
                 "%s is %.6g, not %.6g to %.6g, at %.2f s (%.2f s after the last fault)", what,
                 value, range.least, range.most, now_of(judge), calm);
    return false;
}

#define ALWAYS (-INFINITY)

static struct range around(double middle, double tolerance)
{
    return (struct range){middle - tolerance, middle + tolerance};
}

static bool has_pings(const struct judge *judge)
{
    return judge->scenario->dialect != DIALECT_AOO1;
}

static bool can_resend(const struct judge *judge)
{
    return has_pings(judge) && judge->scenario->dialect != DIALECT_RTP;
}

static bool is_native(const struct judge *judge)
{
    return has_pings(judge) && judge->scenario->dialect != DIALECT_AOO2;
}

static bool is_in_sync(const struct judge *judge)
{
    const enum sync_mode sync = judge->run->settings.sync;
    return sync == SYNC_WALL_CLOCK || (sync == SYNC_MEASURED && has_pings(judge));
}

static const struct host_plan *plan_at(const struct judge *judge, enum end end)
{
    return &judge->run->hosts[end]->plan;
}

static double block_ms(const struct judge *judge)
{
    const double card = 1 + 1e-6 * plan_at(judge, AT_SOURCE)->card_ppm;
    return 1e3 * format_block_seconds(&judge->run->format) / card;
}

/* How far the earliest of some packets and callbacks may be from the earliest that there can be. */
static double noise_ms(const struct judge *judge)
{
    return judge->scenario->network.jitter_ms / 2 +
           (plan_at(judge, AT_SOURCE)->jitter_ms + plan_at(judge, AT_SINK)->jitter_ms) / 4;
}

/* The fastest block of a callback is its last. Where packets keep their order, that one waits for
 * the slowest of them all, and not for half of the jitter. */
static double burst_wait_ms(const struct judge *judge)
{
    const struct conditions *network = &judge->scenario->network;
    const double blocks = greater(card_burst_ms(plan_at(judge, AT_SOURCE)) / block_ms(judge), 1);
    const bool bursts = network->keeps_order && judge->scenario->dialect != DIALECT_RTP;
    return bursts ? network->jitter_ms * (blocks / (blocks + 1) - 0.5) : 0;
}

/* Even the fastest block may have to wait for its sound card's next callback. */
static double alignment_ms(const struct judge *judge)
{
    return lesser(block_ms(judge), card_burst_ms(plan_at(judge, AT_SOURCE)));
}

/* Of the resampler at that end, by the table in docs/architecture.md. */
static double lookahead_ms(const struct judge *judge, enum end end)
{
    const int card_hz = plan_at(judge, end)->rate_hz, stream_hz = judge->run->format.rate_hz;
    if (card_hz == stream_hz) return end == AT_SINK ? 25e3 / card_hz : 0;
    return 92e3 / min_int(card_hz, stream_hz);
}

/* RTP is sent evenly, so it is held for as long as the slowest block takes. */
static double hold_ms(const struct judge *judge)
{
    return judge->scenario->dialect == DIALECT_RTP ? card_burst_ms(plan_at(judge, AT_SOURCE)) + 4
                                                   : alignment_ms(judge);
}

static struct range sync_latency_ms(const struct judge *judge)
{
    double ms = judge->run->settings.latency_ms;
    if (judge->run->settings.sync == SYNC_WALL_CLOCK)
        ms += 1e-3 * now_of(judge) *
              (plan_at(judge, AT_SOURCE)->clock_ppm - plan_at(judge, AT_SINK)->clock_ppm);
    struct range range = around(ms, 0.5 + noise_ms(judge));
    if (judge->scenario->dialect == DIALECT_AOO2)
        range.most += alignment_ms(judge) + lookahead_ms(judge, AT_SOURCE); /* it tells no clock */
    return range;
}

/* What the faults can have taught an automatic latency. */
static double worst_lateness_ms(const struct judge *judge)
{
    const struct scenario *scenario = judge->scenario;
    const double retry_ms = 2 * (judge->run->delay_ms + scenario->network.jitter_ms) + 3;
    double ms = 0;
    for (int i = 0; i < scenario->fault_count; i++) {
        const struct fault *fault = &scenario->faults[i];
        if (fault->is_off) continue;
        switch (fault->kind) {
        case FAULT_AUDIO_STALL:
        case FAULT_THREAD_STALL:
        case FAULT_LINK_STALL: ms += 1e3 * fault->seconds; break;
        case FAULT_REORDERING:
        case FAULT_QUEUE:
        case FAULT_ROUTE: ms += fault->amount + lesser(12 * fault->amount, FORECAST_MS); break;
        case FAULT_LOSS: ms += MOST_RETRIES * retry_ms + block_ms(judge); break;
        case FAULT_BLACKOUT: /* it is like a stall if resent blocks are the first to come */
            ms += greater(MOST_RETRIES * retry_ms + block_ms(judge), 1e3 * fault->seconds);
            break;
        default: break;
        }
    }
    return ms;
}

/* By docs/timing.md. */
static struct range wanted_latency_ms(const struct judge *judge)
{
    const struct scenario_run *run = judge->run;
    if (is_in_sync(judge) && !run->settings.auto_latency) return sync_latency_ms(judge);
    const bool is_opus = run->format.codec == CODEC_OPUS;
    const double codec_ms = !is_opus ? 0 : run->format.mode == OPUS_MODE_AUDIO ? 6.5 : 2.5;
    const bool is_recut = judge->scenario->dialect == DIALECT_AOO1;
    const double way_ms = run->delay_ms + block_ms(judge) + codec_ms;
    struct range range = {way_ms - 0.5 - plan_at(judge, AT_SINK)->jitter_ms / 4 -
                              (is_recut ? block_ms(judge) : 0),
                          way_ms + lookahead_ms(judge, AT_SOURCE) + lookahead_ms(judge, AT_SINK) +
                              hold_ms(judge) + noise_ms(judge) + burst_wait_ms(judge)};
    if (!run->settings.auto_latency)
        return (struct range){range.least + run->settings.latency_ms,
                              range.most + run->settings.latency_ms};

    /* It begins at the setting. */
    const double jitter_ms = judge->scenario->network.jitter_ms + block_ms(judge) +
                             card_burst_ms(plan_at(judge, AT_SOURCE)) + worst_lateness_ms(judge);
    const double setting_ms = greater(run->settings.latency_ms, judge->scenario->latency_ms);
    range.most += greater(setting_ms, 1.5 * jitter_ms + 5);
    return range;
}

static bool are_arrivals_shifting(const struct judge *judge)
{
    for (int i = 0; i < judge->scenario->fault_count; i++) {
        const struct fault *fault = &judge->scenario->faults[i];
        const bool shifts = fault->kind == FAULT_QUEUE || fault->kind == FAULT_ROUTE ||
                            (fault->kind == FAULT_XRUN && fault->end == AT_SOURCE);
        const double since = now_of(judge) - fault->at;
        if (shifts && !fault->is_off && since > 0 && since < fault->seconds + 2 * RUN_STEP_SECONDS)
            return true;
    }
    return false;
}

/* Only the arrivals tell the rate of an AOO 2.0 source. Each stream has a time line of its own, and
 * a shift of the arrivals spoils a measurement that is under way. */
static bool measures_source_anew(const struct judge *judge, int first_event)
{
    if (judge->scenario->dialect != DIALECT_AOO2 || !judge->run->speaker) return false;
    const struct event_log *log = &judge->run->speaker->log;
    for (int i = first_event; i < log->count; i++)
        if (log->entries[i].event->kind == EVENT_START) return true;
    return now_of(judge) < judge->card_changed_at + SOUND_SECONDS && are_arrivals_shifting(judge);
}

static void note_changes(struct judge *judge, int first_event)
{
    const struct scenario_run *run = judge->run;
    if (run->settings.latency_ms != judge->settings.latency_ms ||
        run->settings.sync != judge->settings.sync)
        judge->changed_at = now_of(judge);
    judge->settings = run->settings;
    const bool is_new =
        !run->mic || !run->speaker || run->mic->log.count == 0 || run->speaker->log.count == 0;
    for (enum end end = AT_SOURCE; end <= AT_SINK; end++) {
        const double ppm = plan_at(judge, end)->card_ppm;
        const bool is_unknown =
            is_new || (end == AT_SOURCE && measures_source_anew(judge, first_event));
        if (fabs(ppm - judge->card_ppm[end]) > 0 || (is_unknown && fabs(ppm) > GOOD_CARD_PPM))
            judge->card_changed_at = now_of(judge);
        judge->card_ppm[end] = ppm;
        judge->worst_card_ppm = greater(judge->worst_card_ppm, fabs(ppm));
    }
}

/* Nothing shows an xrun at once. A sink that is held up renders frames whose time has passed. */
static bool has_card_just_slipped(const struct judge *judge)
{
    for (int i = 0; i < judge->scenario->fault_count; i++) {
        const struct fault *fault = &judge->scenario->faults[i];
        const bool slips = fault->kind == FAULT_XRUN ||
                           (fault->kind == FAULT_AUDIO_STALL && fault->end == AT_SINK);
        const double since = now_of(judge) - fault->at;
        if (slips && !fault->is_off && since > 0 && since < fault->seconds + SLIP_SECONDS)
            return true;
    }
    return false;
}

/* A slow AOO 2.0 source runs early until its rate has been measured, and then glides back. */
static double measuring_seconds(const struct judge *judge)
{
    const bool is_slow =
        judge->scenario->dialect == DIALECT_AOO2 && judge->card_ppm[AT_SOURCE] < -GOOD_CARD_PPM;
    const double early = is_slow ? -1e-6 * judge->card_ppm[AT_SOURCE] * SOUND_SECONDS : 0;
    return SOUND_SECONDS + lesser(early / GLIDE_SPEED, SLIP_SECONDS);
}

static bool must_be_on_time(const struct judge *judge)
{
    return is_in_sync(judge) && !has_card_just_slipped(judge) &&
           !judge->run->settings.auto_latency &&
           now_of(judge) > judge->changed_at + CHANGE_SECONDS &&
           now_of(judge) > judge->card_changed_at + measuring_seconds(judge);
}

static void judge_sound(struct judge *judge)
{
    const struct chord_fit fit = judge->fit;
    const bool has_strands =
        judge->scenario->dialect == DIALECT_AOO1 && judge->run->format.channels > 1;
    const double least_db = now_of(judge) < judge->thin_until        ? THINNED_DB
                            : judge->run->format.codec == CODEC_OPUS ? OPUS_DB
                            : has_strands                            ? STRANDS_DB
                                                                     : PCM_DB;
    judge->damaged_steps += fit.snr_db < least_db;
    if (judge->may_be_damaged) return;
    if (expect(judge, SOUND_SECONDS, "sound: SNR", fit.snr_db, (struct range){least_db, INFINITY}))
        expect(judge, SOUND_SECONDS, "sound: detuning", fit.detuning, around(0, GLIDING_DETUNING));
}

static void trace(const struct judge *judge, struct chord_fit before, int first_event)
{
    const struct chord_fit fit = judge->fit;
    const struct event_log *log = &judge->run->speaker->log;
    const struct event_log news = {log->entries + first_event, log->count - first_event, 0};
    const char *story = news.count > 0 ? event_story(&news) : "";
    const bool is_clear = fit.snr_db > OPUS_DB;
    if (*story || is_clear != (before.snr_db > OPUS_DB) ||
        (is_clear && fabs(fit.latency_ms - before.latency_ms) > 0.5) ||
        lround(now_of(judge) / RUN_STEP_SECONDS) % 10 == 0)
        printf("%7.2f s: %6.1f dB, latency %8.2f ms, detuning %7.0f ppm  %s\n", now_of(judge),
               fit.snr_db, fit.latency_ms, 1e6 * fit.detuning, story);
}

/* Runs one step, and listens to it. */
static void step(struct judge *judge)
{
    struct scenario_run *run = judge->run;
    const int first_event = run->read_events[AT_SINK];
    scenario_run_step(run);
    note_changes(judge, first_event);
    struct speaker *speaker = run->speaker;
    const int rate_hz = plan_at(judge, AT_SINK)->rate_hz;
    if (!speaker || (double)speaker->frames < RUN_STEP_SECONDS / 2 * rate_hz) return;

    const bool is_judged = speaker->seconds[0] >= judge->calm_at + SOUND_SECONDS;
    if (is_judged || must_be_on_time(judge) || judge->is_tracing) {
        const struct chord_fit before = judge->fit;
        judge->fit = chord_fit(speaker, is_judged ? 1 : rate_hz / SPARSE_HZ, before);
        if (judge->is_tracing) trace(judge, before, first_event);
        if (is_judged) judge_sound(judge);
        if (must_be_on_time(judge) && judge->fit.snr_db > 1.5 * OPUS_DB)
            expect(judge, ALWAYS, "early: latency", judge->fit.latency_ms,
                   (struct range){sync_latency_ms(judge).least - 1.5, INFINITY});
    }
    speaker_forget(speaker);
}

static void run_for(struct judge *judge, double seconds)
{
    for (const double end = now_of(judge) + seconds; now_of(judge) < end && !*judge->failure;)
        step(judge);
}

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

static struct stats ask_for_stats(struct judge *judge)
{
    const struct event_log *sink = &judge->run->speaker->log, *source = &judge->run->mic->log;
    const int at_sink = sink->count, at_source = source->count;
    const double asked_at = now_of(judge);
    sink_request_stats(judge->run->speaker->sink);
    source_request_stats(judge->run->mic->source);
    run_for(judge, 1e-3 * greater(card_burst_ms(plan_at(judge, AT_SOURCE)),
                                  card_burst_ms(plan_at(judge, AT_SINK))));
    const struct stats stats = {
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
    if (stats.quality < 1) judge->thin_until = now_of(judge) + 1 + stats.latency_ms / 1e3;
    if (judge->is_tracing)
        printf("%7.2f s: stats latency_ms %.2f, drift_ppm %.0f, round_trip_ms %.2f and %.2f, "
               "repaired %g, concealed %g, resent %g and %g, quality %.2f\n",
               now_of(judge), stats.latency_ms, stats.drift_ppm, stats.round_trip_ms,
               stats.source_round_trip_ms, stats.repaired, stats.concealed, stats.resent,
               stats.source_resent, stats.quality);
    return stats;
}

/* Without pings a sink knows nothing of the way to it, nor of the wait at the source. */
static struct range true_latency_ms(const struct judge *judge, double heard_ms)
{
    /* An automatic latency shrinks in steps of 2 ms, which the output learns of a period later. */
    struct range range = around(heard_ms, 1 + noise_ms(judge));
    if (judge->run->settings.auto_latency) range.least -= 2;
    if (!has_pings(judge) || judge->scenario->dialect == DIALECT_AOO2)
        range.least -= hold_ms(judge) + lookahead_ms(judge, AT_SOURCE);
    if (!has_pings(judge)) range.least -= judge->run->delay_ms + block_ms(judge);
    return range;
}

/* A card's rate shows only once its drift has outgrown the lateness of its callbacks. */
static bool is_rate_hidden(const struct judge *judge, enum end end)
{
    const double drift_ms = 1e-3 * fabs(judge->card_ppm[end]) * SOUND_SECONDS;
    return fabs(judge->card_ppm[end]) > GOOD_CARD_PPM && drift_ms < plan_at(judge, end)->jitter_ms;
}

/* After how many calm seconds `latency_ms` has to be true. */
static double true_latency_seconds(const struct judge *judge)
{
    if (is_rate_hidden(judge, AT_SOURCE) || is_rate_hidden(judge, AT_SINK)) return SETTLE_SECONDS;

    /* AOO 2.0 tells no clock. Its way is that of the fastest pong in some windows of up to two
     * pings each, so a longer route shows when they have all passed. */
    const bool awaits_pongs =
        judge->scenario->dialect == DIALECT_AOO2 && scenario_has(judge->scenario, FAULT_ROUTE);
    return awaits_pongs ? 2 * AOO2_DELAY_WINDOWS + 1 : SOUND_SECONDS;
}

/* Blocks that do not line up with the card's callbacks wait for them by a time that changes slowly,
 * and that looks like drift. Only our own sources tell their rate. */
static double drift_tolerance_ppm(const struct judge *judge)
{
    const struct host_plan *card = plan_at(judge, AT_SOURCE);
    const struct format *format = &judge->run->format;
    const int longer = max_int(format->block_frames, card->period_frames);
    const bool lines_up = format->rate_hz == card->rate_hz && longer % format->block_frames == 0 &&
                          longer % card->period_frames == 0 && card->period_frames % 64 == 0 &&
                          !scenario_has(judge->scenario, FAULT_UNEVEN_CALLS);
    return 30 + 80 * noise_ms(judge) + (lines_up ? 0 : is_native(judge) ? 300 : 1500);
}

/* Returns whether all has come to rest. */
static bool judge_stats(struct judge *judge, struct stats stats)
{
    const struct scenario *scenario = judge->scenario;
    const bool glides = scenario_has(scenario, FAULT_ROUTE) || scenario_has(scenario, FAULT_QUEUE);
    const double settle = glides ? GLIDE_SECONDS : SETTLE_SECONDS;
    const double drift_ppm =
        1e6 * ((1e6 + judge->card_ppm[AT_SOURCE]) / (1e6 + judge->card_ppm[AT_SINK]) - 1);
    const double jitter_ms = scenario->network.jitter_ms, trip_ms = 2 * judge->run->delay_ms;
    const struct range round_trip = {0.9 * trip_ms - 0.5, 1.1 * trip_ms + 2 * jitter_ms + 0.5};

    if (now_of(judge) < judge->thin_until) { /* too coarse to tell its latency */
        expect(judge, GLIDE_SECONDS, "stats: quality", stats.quality, around(1, 0));
        return false;
    }
    int rests = expect(judge, true_latency_seconds(judge), "stats: latency_ms", stats.latency_ms,
                       true_latency_ms(judge, stats.heard_latency_ms));
    rests &= expect(judge, settle, "latency", stats.heard_latency_ms, wanted_latency_ms(judge));
    if (!judge->run->settings.auto_latency)
        rests &= expect(judge, settle, "latency: detuning", judge->fit.detuning,
                        around(0, RESTING_DETUNING));
    rests &= expect(judge, settle, "stats: drift_ppm", stats.drift_ppm,
                    around(drift_ppm, drift_tolerance_ppm(judge)));
    if (!has_pings(judge)) return rests;
    rests &= expect(judge, GLIDE_SECONDS, "stats: round_trip_ms", stats.round_trip_ms, round_trip);
    rests &= expect(judge, GLIDE_SECONDS, "stats: the source's round_trip_ms",
                    stats.source_round_trip_ms, round_trip);
    return rests;
}

/* Returns the statistics once all is at rest. */
static struct stats await_rest(struct judge *judge)
{
    run_for(judge, judge->calm_at + SOUND_SECONDS - 0.1);
    if (*judge->failure) return (struct stats){0};
    ask_for_stats(judge);
    run_for(judge, 0.1);
    judge->run->is_calm = true;
    const struct stats first = ask_for_stats(judge);
    struct stats stats = first;
    for (int at_rest = 0; at_rest < 2 && !*judge->failure;) {
        run_for(judge, POLL_STEPS * RUN_STEP_SECONDS);
        stats = ask_for_stats(judge);
        at_rest = judge_stats(judge, stats) ? at_rest + 1 : 0;
        expect(judge, ALWAYS, "stats: concealed", stats.concealed, around(first.concealed, 0));
    }
    return stats;
}

/* A block is overdue after the jitter, or at the latest when the next has come. An automatic
 * latency makes room for that only once there has been loss. */
static bool has_time_to_resend(const struct judge *judge, struct stats stats)
{
    const double way_ms = judge->run->delay_ms + judge->scenario->network.jitter_ms;
    const double wait_ms = 2 * block_ms(judge) + 2 * card_burst_ms(plan_at(judge, AT_SOURCE)) + 15;
    return can_resend(judge) && !judge->run->settings.auto_latency &&
           stats.heard_latency_ms > 4 * way_ms + wait_ms;
}

/* Where packets are not evenly late, a sink cannot always tell a late block from a resent one. */
static struct range counted_losses(const struct judge *judge)
{
    const struct scenario *scenario = judge->scenario;
    if (scenario->dialect == DIALECT_RTP) /* a packet may touch several of the sink's blocks */
        return (struct range){DROPS, 4 * DROPS};

    /* While an automatic latency shrinks, a block may be played though it missed the target. While
     * it grows, a gap makes it jump. */
    const bool is_off_target = has_pings(judge) && scenario->auto_latency;

    /* A resent block is not marked, and one that comes before the next may have been merely late.
     */
    const bool may_pass_for_late =
        has_pings(judge) &&
        2 * judge->run->delay_ms < block_ms(judge) + card_burst_ms(plan_at(judge, AT_SOURCE));
    const double jitter_ms = scenario->network.jitter_ms;
    const bool may_miss = is_off_target || may_pass_for_late;
    if (!has_pings(judge) || (jitter_ms == 0 && !scenario_has(scenario, FAULT_LATE_CALLBACKS)))
        return (struct range){may_miss ? 0 : DROPS, scenario->auto_latency ? 2 * DROPS : DROPS};

    /* A repair packet or a resent copy that overtakes a block recovers it, and that counts. */
    const bool is_overtaken = !scenario->network.keeps_order &&
                              (scenario->fec_percent > 0 || jitter_ms > 2 * judge->run->delay_ms);
    return (struct range){may_miss                               ? 0
                          : jitter_ms < judge->run->delay_ms / 2 ? DROPS
                                                                 : 1,
                          is_overtaken ? INFINITY : 2 * DROPS};
}

static void judge_losses(struct judge *judge, struct stats before)
{
    const bool is_mendable = has_time_to_resend(judge, before);
    judge->may_be_damaged = !is_mendable;
    judge->damaged_steps = 0;
    for (int i = 0; i < DROPS; i++) {
        judge->run->blocks_to_drop = 1;
        run_for(judge, 0.05 + 3e-3 * (block_ms(judge) + card_burst_ms(plan_at(judge, AT_SOURCE))));
    }
    run_for(judge, before.heard_latency_ms / 1e3 + 0.1);
    struct stats after = ask_for_stats(judge);

    /* A gap makes a growing latency jump, and the other gaps are heard so much later. */
    if (judge->run->settings.auto_latency && after.latency_ms > before.latency_ms) {
        run_for(judge, (after.latency_ms - before.latency_ms) / 1e3);
        after = ask_for_stats(judge);
    }
    const double repaired = after.repaired - before.repaired;
    const double concealed = after.concealed - before.concealed;

    expect(judge, ALWAYS, "losses: repaired and concealed", repaired + concealed,
           counted_losses(judge));
    if (is_mendable) expect(judge, ALWAYS, "losses: concealed", concealed, around(0, 0));
    if (judge->scenario->fec_percent == 0 && can_resend(judge) &&
        (judge->scenario->network.keeps_order || judge->scenario->network.jitter_ms == 0))
        expect(judge, ALWAYS, "losses: resent", after.resent - before.resent,
               (struct range){repaired, after.source_resent - before.source_resent});
    if (concealed > 0 && judge->run->format.codec == CODEC_PCM)
        expect(judge, ALWAYS, "losses: damaged steps", judge->damaged_steps,
               (struct range){1, 4 * DROPS + 3 * block_ms(judge) / 20});
}

/* 0 where the C library does not tell. */
static double heap_bytes(void)
{
#if defined __GLIBC__ && __GLIBC_MINOR__ >= 33
    const struct mallinfo2 info = mallinfo2();
    return (double)(info.uordblks + info.hblkhd);
#else
    return 0;
#endif
}

static void judge_problems(struct judge *judge)
{
    const struct scenario *scenario = judge->scenario;
    const bool has_cause =
        judge->worst_card_ppm > QUIET_PPM || scenario_has(scenario, FAULT_KEY) ||
        (scenario->dialect == DIALECT_RTP && scenario_has(scenario, FAULT_FORMAT));
    const bool is_off = greater(fabs(judge->card_ppm[0]), fabs(judge->card_ppm[1])) > REPORTED_PPM;
    char what[256];
    snprintf(what, sizeof what, "errors: \"%s\": their number", judge->run->problem);
    expect(judge, ALWAYS, what, judge->run->problems, (struct range){is_off, has_cause ? 8 : 0});
}

static void judge_costs(struct judge *judge, double heap_before)
{
    for (int end = 0; end < 2; end++) {
        struct host *host = judge->run->hosts[end];
        expect(judge, ALWAYS, "costs: spins a second", (double)host->spins / now_of(judge),
               (struct range){0, MOST_SPINS_PER_SECOND});
        expect(judge, ALWAYS, "costs: wake-ups a second", (double)host->services / now_of(judge),
               (struct range){0, MOST_SERVICES_PER_SECOND});
        host->spins = 0; /* or the world would end the test, and the other seeds with it */
    }
    expect(judge, ALWAYS, "costs: memory", heap_bytes() - heap_before,
           (struct range){-INFINITY, MOST_HEAP_BYTES});
}

static bool recovers(const struct scenario *scenario, bool is_tracing)
{
    const double heap_before = heap_bytes();
    struct judge judge = {scenario,
                          scenario_run_create(scenario),
                          is_tracing,
                          scenario_calm_at(scenario),
                          .card_ppm = {scenario->hosts[0].card_ppm, scenario->hosts[1].card_ppm},
                          .card_changed_at = -INFINITY};
    if (is_tracing) scenario_print(scenario);
    const struct stats stats = await_rest(&judge);
    if (!*judge.failure) judge_losses(&judge, stats);
    judge_problems(&judge);
    judge_costs(&judge, heap_before);
    scenario_run_destroy(judge.run);
    if (!*judge.failure) return true;
    printf("seed %d: %s\n", (int)scenario->seed, judge.failure);
    scenario_print(scenario);
    fflush(stdout);
    return false;
}

static const char *variable(const char *name)
{
    const char *text = getenv(name);
    return text ? text : "";
}

void expect_recovery(int first, int last)
{
    if (*variable("SEEDS")) {
        char *rest;
        first = last = (int)strtol(variable("SEEDS"), &rest, 10);
        if (*rest == '-') last = (int)strtol(rest + 1, &rest, 10);
        if (*rest || first < 0 || last < first) fail_msg("SEEDS must be like 17 or 0-4999");
    }
    int failures = 0;
    for (int seed = first; seed <= last; seed++) {
        check_case("seed %d", seed);
        struct scenario scenario = scenario_draw((uint64_t)seed);
        if (!scenario_switch_off(&scenario, variable("WITHOUT")))
            fail_msg("WITHOUT has a word that names no fault");
        failures += !recovers(&scenario, *variable("TRACE"));
    }
    check_case("seeds %d to %d", first, last);
    assert_between(failures, 0, 0);
}
