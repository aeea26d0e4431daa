#include "support/recovery_listening.h"

#include "support/recovery_tolerances.h"

#include <stdio.h>

/* In 20 ms, one wrong sample is 30 dB down, and one block of 32 frames 15 dB. */
static const double PCM_DB = 50, OPUS_DB = 20, THINNED_DB = 6;

/* The channels of aoo1 may be streams of their own, which glide microseconds apart. */
static const double STRANDS_DB = 30;

/* Glides take up to 9 cents, which is 0.52 %. */
static const double GLIDING_DETUNING = 0.01, GLIDE_SPEED = 0.005;

/* For a change of latency or sync to be heard. */
static const double CHANGE_SECONDS = 0.5;

/* For an xrun to be noticed, and for a glide through the 10 ms that are no reason to jump. */
static const double SLIP_SECONDS = 4;

enum { SPARSE_HZ = 12000 };

/* For the end of a stream to be heard, beyond its latency. It is far less than the 2 s after which
 * the chord repeats. */
static const double STOP_SECONDS = 0.3;

static bool are_arrivals_shifting(const struct judge *judge)
{
    for (int i = 0; i < judge->scenario->fault_count; i++) {
        const struct fault *fault = &judge->scenario->faults[i];
        const bool shifts = fault->kind == FAULT_QUEUE || fault->kind == FAULT_ROUTE ||
                            (fault->kind == FAULT_XRUN && fault->end == AT_SOURCE);
        const double since = judge_now(judge) - fault->at;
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
    return judge_now(judge) < judge->card_changed_at + SOUND_SECONDS &&
           are_arrivals_shifting(judge);
}

static void note_changes(struct judge *judge, int first_event)
{
    const struct scenario_run *run = judge->run;
    if (run->settings.latency_ms != judge->settings.latency_ms ||
        run->settings.sync != judge->settings.sync)
        judge->changed_at = judge_now(judge);
    judge->settings = run->settings;
    const bool is_new =
        !run->mic || !run->speaker || run->mic->log.count == 0 || run->speaker->log.count == 0;
    for (enum end end = AT_SOURCE; end <= AT_SINK; end++) {
        const double ppm = judge_plan_at(judge, end)->card_ppm;
        const bool is_unknown =
            is_new || (end == AT_SOURCE && measures_source_anew(judge, first_event));
        if (fabs(ppm - judge->card_ppm[end]) > 0 || (is_unknown && fabs(ppm) > GOOD_CARD_PPM))
            judge->card_changed_at = judge_now(judge);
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
        const double since = judge_now(judge) - fault->at;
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
    return judge_is_in_sync(judge) && !has_card_just_slipped(judge) &&
           !judge->run->settings.auto_latency &&
           judge_now(judge) > judge->changed_at + CHANGE_SECONDS &&
           judge_now(judge) > judge->card_changed_at + measuring_seconds(judge);
}

static void judge_sound(struct judge *judge)
{
    const struct chord_fit fit = judge->fit;
    const bool has_strands =
        judge->scenario->dialect == DIALECT_AOO1 && judge->run->format.channels > 1;
    const double least_db = judge_now(judge) < judge->thin_until     ? THINNED_DB
                            : judge->run->format.codec == CODEC_OPUS ? OPUS_DB
                            : has_strands                            ? STRANDS_DB
                                                                     : PCM_DB;
    judge->damaged_steps += fit.snr_db < least_db;
    if (judge->may_be_damaged) return;
    if (judge_expect(judge, SOUND_SECONDS, "sound: SNR", fit.snr_db,
                     (struct range){least_db, INFINITY}))
        judge_expect(judge, SOUND_SECONDS, "sound: detuning", fit.detuning,
                     range_around(0, GLIDING_DETUNING));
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
        lround(judge_now(judge) / RUN_STEP_SECONDS) % 10 == 0)
        printf("%7.2f s: %6.1f dB, latency %8.2f ms, detuning %7.0f ppm  %s\n", judge_now(judge),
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
    const int rate_hz = judge_plan_at(judge, AT_SINK)->rate_hz;
    if (!speaker || (double)speaker->frames < RUN_STEP_SECONDS / 2 * rate_hz) return;

    const bool is_judged = speaker->seconds[0] >= judge->calm_at + SOUND_SECONDS;
    if (is_judged || must_be_on_time(judge) || judge->is_tracing) {
        const struct chord_fit before = judge->fit;
        judge->fit = chord_fit(speaker, is_judged ? 1 : rate_hz / SPARSE_HZ, before);
        if (judge->is_tracing) trace(judge, before, first_event);
        if (is_judged) judge_sound(judge);
        if (must_be_on_time(judge) && judge->fit.snr_db > 1.5 * OPUS_DB)
            judge_expect(judge, ALWAYS, "early: latency", judge->fit.latency_ms,
                         (struct range){sync_latency_ms(judge).least - 1.5, INFINITY});
    }
    speaker_forget(speaker);
}

void judge_run_for(struct judge *judge, double seconds)
{
    for (const double end = judge_now(judge) + seconds; judge_now(judge) < end && !*judge->failure;)
        step(judge);
}

void judge_stop(struct judge *judge, double latency_ms)
{
    judge->may_be_damaged = true;
    source_stop(judge->run->mic->source, 0);
    judge_run_for(judge, latency_ms / 1e3 + STOP_SECONDS);
    judge_expect(judge, ALWAYS, "after the stop: SNR", judge->fit.snr_db,
                 (struct range){-INFINITY, THINNED_DB});
}
