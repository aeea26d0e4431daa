#include "support/recovery_tolerances.h"

#include "dialect/aoo2/sink/clock_estimator.h"

/* That an automatic latency may leave room for, after bursts of heavy loss. */
enum { MOST_RETRIES = 12 };

/* By which it may run ahead of a delay that grows. */
static const double FORECAST_MS = 200;

/* How far the earliest of some packets and callbacks may be from the earliest that there can be. */
static double noise_ms(const struct judge *judge)
{
    return judge->scenario->network.jitter_ms / 2 +
           (judge_plan_at(judge, AT_SOURCE)->jitter_ms + judge_plan_at(judge, AT_SINK)->jitter_ms) /
               4;
}

/* The fastest block of a callback is its last. Where packets keep their order, that one waits for
 * the slowest of them all, and not for half of the jitter. */
static double burst_wait_ms(const struct judge *judge)
{
    const struct conditions *network = &judge->scenario->network;
    const double blocks =
        greater(card_burst_ms(judge_plan_at(judge, AT_SOURCE)) / judge_block_ms(judge), 1);
    const bool bursts = network->keeps_order && judge->scenario->dialect != DIALECT_RTP;
    return bursts ? network->jitter_ms * (blocks / (blocks + 1) - 0.5) : 0;
}

/* Even the fastest block may have to wait for its sound card's next callback. */
static double alignment_ms(const struct judge *judge)
{
    return lesser(judge_block_ms(judge), card_burst_ms(judge_plan_at(judge, AT_SOURCE)));
}

/* Of the resampler at that end, by the table in docs/architecture.md. */
static double lookahead_ms(const struct judge *judge, enum end end)
{
    const int card_hz = judge_plan_at(judge, end)->rate_hz, stream_hz = judge->run->format.rate_hz;
    if (card_hz == stream_hz) return end == AT_SINK ? 25e3 / card_hz : 0;
    return 92e3 / min_int(card_hz, stream_hz);
}

/* RTP is sent evenly, so it is held for as long as the slowest block takes. */
static double hold_ms(const struct judge *judge)
{
    return judge->scenario->dialect == DIALECT_RTP
               ? card_burst_ms(judge_plan_at(judge, AT_SOURCE)) + 4
               : alignment_ms(judge);
}

struct range sync_latency_ms(const struct judge *judge)
{
    double ms = judge->run->settings.latency_ms;
    if (judge->run->settings.sync == SYNC_WALL_CLOCK)
        ms +=
            1e-3 * judge_now(judge) *
            (judge_plan_at(judge, AT_SOURCE)->clock_ppm - judge_plan_at(judge, AT_SINK)->clock_ppm);
    struct range range = range_around(ms, 0.5 + noise_ms(judge));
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
        case FAULT_LOSS: ms += MOST_RETRIES * retry_ms + judge_block_ms(judge); break;
        case FAULT_BLACKOUT: /* it is like a stall if resent blocks are the first to come */
            ms += greater(MOST_RETRIES * retry_ms + judge_block_ms(judge), 1e3 * fault->seconds);
            break;
        default: break;
        }
    }
    return ms;
}

struct range wanted_latency_ms(const struct judge *judge)
{
    const struct scenario_run *run = judge->run;
    if (judge_is_in_sync(judge) && !run->settings.auto_latency) return sync_latency_ms(judge);
    const bool is_opus = run->format.codec == CODEC_OPUS;
    const double codec_ms = !is_opus ? 0 : run->format.mode == OPUS_MODE_AUDIO ? 6.5 : 2.5;
    const bool is_recut = judge->scenario->dialect == DIALECT_AOO1;
    const double way_ms = run->delay_ms + judge_block_ms(judge) + codec_ms;
    struct range range = {way_ms - 0.5 - judge_plan_at(judge, AT_SINK)->jitter_ms / 4 -
                              (is_recut ? judge_block_ms(judge) : 0),
                          way_ms + lookahead_ms(judge, AT_SOURCE) + lookahead_ms(judge, AT_SINK) +
                              hold_ms(judge) + noise_ms(judge) + burst_wait_ms(judge)};
    if (!run->settings.auto_latency)
        return (struct range){range.least + run->settings.latency_ms,
                              range.most + run->settings.latency_ms};

    /* It begins at the setting. */
    const double jitter_ms = judge->scenario->network.jitter_ms + judge_block_ms(judge) +
                             card_burst_ms(judge_plan_at(judge, AT_SOURCE)) +
                             worst_lateness_ms(judge);
    const double setting_ms = greater(run->settings.latency_ms, judge->scenario->latency_ms);
    range.most += greater(setting_ms, 1.5 * jitter_ms + 5);
    return range;
}

struct range true_latency_ms(const struct judge *judge, double heard_ms)
{
    /* An automatic latency shrinks in steps of 2 ms, which the output learns of a period later. */
    struct range range = range_around(heard_ms, 1 + noise_ms(judge));
    if (judge->run->settings.auto_latency) range.least -= 2;
    if (!judge_has_pings(judge) || judge->scenario->dialect == DIALECT_AOO2)
        range.least -= hold_ms(judge) + lookahead_ms(judge, AT_SOURCE);
    if (!judge_has_pings(judge)) range.least -= judge->run->delay_ms + judge_block_ms(judge);
    return range;
}

/* A card's rate shows only once its drift has outgrown the lateness of its callbacks. */
static bool is_rate_hidden(const struct judge *judge, enum end end)
{
    const double drift_ms = 1e-3 * fabs(judge->card_ppm[end]) * SOUND_SECONDS;
    return fabs(judge->card_ppm[end]) > GOOD_CARD_PPM &&
           drift_ms < judge_plan_at(judge, end)->jitter_ms;
}

double true_latency_seconds(const struct judge *judge)
{
    if (is_rate_hidden(judge, AT_SOURCE) || is_rate_hidden(judge, AT_SINK)) return SETTLE_SECONDS;

    /* AOO 2.0 tells no clock. Its way is that of the fastest pong in some windows of up to two
     * pings each, so a longer route shows when they have all passed. */
    const bool awaits_pongs =
        judge->scenario->dialect == DIALECT_AOO2 && scenario_has(judge->scenario, FAULT_ROUTE);
    return awaits_pongs ? 2 * AOO2_DELAY_WINDOWS + 1 : SOUND_SECONDS;
}

double drift_tolerance_ppm(const struct judge *judge)
{
    const struct host_plan *card = judge_plan_at(judge, AT_SOURCE);
    const struct format *format = &judge->run->format;
    const int longer = max_int(format->block_frames, card->period_frames);
    const bool lines_up = format->rate_hz == card->rate_hz && longer % format->block_frames == 0 &&
                          longer % card->period_frames == 0 && card->period_frames % 64 == 0 &&
                          !scenario_has(judge->scenario, FAULT_UNEVEN_CALLS);
    return 30 + 80 * noise_ms(judge) + (lines_up ? 0 : judge_is_native(judge) ? 300 : 1500);
}
