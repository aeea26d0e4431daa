#include "support/scenario.h"

#include "base/numbers.h"
#include "support/check.h"

#include "wire/seal.h"

#include <stdio.h>

static const double FIRST_FAULT_AT = 0.3, LAST_FAULT_AT = 3;
static const double MOST_CODEC_MS = 11; /* Opus's delay, and a resampler's at either end */

static const struct {
    const char *name, *unit;
} KINDS[FAULT_KINDS] = {
    [FAULT_RATE_ERROR] = {"rate", "ppm"},
    [FAULT_RATE_STEP] = {"step", "ppm"},
    [FAULT_RATE_WANDER] = {"wander", "ppm"},
    [FAULT_LATE_CALLBACKS] = {"late", "ms"},
    [FAULT_UNEVEN_CALLS] = {"uneven", "frames fewer in turn (0: any)"},
    [FAULT_XRUN] = {"xrun", NULL},
    [FAULT_AUDIO_STALL] = {"audio-stall", NULL},
    [FAULT_THREAD_STALL] = {"thread-stall", NULL},
    [FAULT_RESTART] = {"restart", NULL},
    [FAULT_LINK_STALL] = {"link-stall", NULL},
    [FAULT_LOSS] = {"loss", "of the packets"},
    [FAULT_BLACKOUT] = {"blackout", "ways"},
    [FAULT_REORDERING] = {"reordering", "ms"},
    [FAULT_DUPLICATES] = {"duplicates", "of the packets"},
    [FAULT_REPLAY] = {"replay", "packets a step"},
    [FAULT_QUEUE] = {"queue", "ms"},
    [FAULT_ROUTE] = {"route", "ms each way"},
    [FAULT_FORMAT] = {"format", NULL},
    [FAULT_LATENCY] = {"latency", "ms"},
    [FAULT_SYNC] = {"sync", "(2: clock)"},
    [FAULT_KEY] = {"key", "(0: none)"},
};

static double uniform(uint64_t *random, double least, double most)
{
    return least + (most - least) * ldexp(random_int31(random), -31);
}

/* Each order of magnitude is as likely as any other. */
static double spread(uint64_t *random, double least, double most)
{
    return exp(uniform(random, log(least), log(most)));
}

static bool chance(uint64_t *random, double share)
{
    return uniform(random, 0, 1) < share;
}

static int pick(uint64_t *random, const int *choices, int count)
{
    return choices[random_int31(random) % count];
}

#define PICK(random, ...) pick(random, (int[]){__VA_ARGS__}, COUNT_OF(((int[]){__VA_ARGS__})))

static double either_sign(uint64_t *random, double size)
{
    return chance(random, 0.5) ? size : -size;
}

static bool is_ours(const struct scenario *scenario)
{
    return scenario->dialect == DIALECT_AOO || scenario->dialect == DIALECT_AUTO;
}

static struct format draw_format(uint64_t *random, const struct scenario *scenario, int channels)
{
    if ((is_ours(scenario) || scenario->dialect == DIALECT_AOO2) && chance(random, 0.2)) {
        struct format format = opus_format(channels, PICK(random, 120, 240, 480, 480, 960));
        format.mode = chance(random, 0.5) ? OPUS_MODE_AUDIO : OPUS_MODE_LOW_DELAY;
        format.tuning.complexity = 0;
        return format;
    }
    const int card_hz = scenario->hosts[AT_SOURCE].rate_hz;
    const int rate_hz = chance(random, 0.8) ? card_hz : PICK(random, 16000, 32000, 44100, 48000);
    const int block_frames = PICK(random, 32, 64, 64, 100, 128, 256, 256, 441, 512, 1024);
    const int encoding = PICK(random, PCM_INT16, PCM_INT24, PCM_FLOAT32, PCM_FLOAT64);
    return pcm_format(channels, rate_hz, block_frames, (enum pcm_encoding)encoding);
}

static struct host_plan draw_host(uint64_t *random)
{
    struct host_plan plan = {.tick_frames = 64};
    plan.rate_hz = PICK(random, 48000, 48000, 48000, 48000, 44100, 44100, 44100, 96000);
    plan.period_frames = PICK(random, 64, 64, 128, 256, 256, 480, 512, 1024, 2048);
    plan.card_ppm = uniform(random, -100, 100);
    plan.clock_ppm = uniform(random, -50, 50);
    plan.jitter_ms = uniform(random, 0, 0.2);
    return plan;
}

static void draw_card_fault(uint64_t *random, const struct host_plan *host, struct fault *fault)
{
    const bool is_large = chance(random, 0.3);
    switch (fault->kind) {
    case FAULT_RATE_ERROR:
        fault->at = 0;
        fault->amount = either_sign(random, spread(random, 200, is_large ? 1e5 : 5e3));
        if (is_large && chance(random, 0.3)) fault->amount = copysign(9.9e4, fault->amount);
        break;
    case FAULT_RATE_STEP:
        fault->amount = either_sign(random, spread(random, 50, is_large ? 2e4 : 2e3));
        break;
    case FAULT_RATE_WANDER:
        fault->seconds = uniform(random, 1, 3);
        fault->amount = either_sign(random, spread(random, 50, 2e3));
        break;
    case FAULT_LATE_CALLBACKS:
        if (chance(random, 0.5)) fault->at = 0;
        fault->amount = uniform(random, 0.2, 0.8) * 1e3 * host->period_frames / host->rate_hz;
        break;
    default: fault->at = 0, fault->amount = PICK(random, 0, 0, 1, 17);
    }
}

static void draw_details(uint64_t *random, const struct scenario *scenario, struct fault *fault)
{
    if (fault->kind <= FAULT_UNEVEN_CALLS) {
        draw_card_fault(random, &scenario->hosts[fault->end], fault);
        return;
    }
    const double brief = spread(random, 0.003, 0.5), lasting = spread(random, 0.1, 2);
    fault->seconds = fault->kind <= FAULT_LINK_STALL ? brief : lasting;
    if (fault->kind >= FAULT_ROUTE) fault->seconds = 0;
    switch (fault->kind) {
    case FAULT_LOSS: fault->amount = spread(random, 0.01, 0.5); break;
    case FAULT_BLACKOUT: fault->amount = PICK(random, 1, 2); break;
    case FAULT_REORDERING: fault->amount = spread(random, 2, 80); break;
    case FAULT_DUPLICATES: fault->amount = uniform(random, 0.05, 1); break;
    case FAULT_REPLAY: fault->amount = PICK(random, 1, 2, 10); break;
    case FAULT_QUEUE: fault->amount = spread(random, 5, 300); break;
    case FAULT_ROUTE: fault->amount = spread(random, 0.2, 50); break;
    case FAULT_FORMAT:
        fault->format = draw_format(random, scenario, scenario->format.channels);
        break;
    case FAULT_SYNC: fault->amount = PICK(random, SYNC_OFF, SYNC_MEASURED, SYNC_WALL_CLOCK); break;
    case FAULT_KEY: /* the other end follows when it is over */
        fault->seconds = brief;
        fault->amount = random_int31(random) % SCENARIO_KEYS;
        break;
    default: break;
    }
}

/* One card has one rate error, which keeps it within 10 %; and one way of calling. */
static bool is_possible(const struct scenario *scenario, const struct fault *fault)
{
    if (fault->kind == FAULT_KEY) return is_ours(scenario) && seal_is_available();
    for (int i = 0; i < scenario->fault_count; i++) {
        const struct fault *other = &scenario->faults[i];
        if (other->kind == fault->kind && fault->kind <= FAULT_UNEVEN_CALLS &&
            (other->end == fault->end || fault->kind == FAULT_RATE_ERROR))
            return false;
    }
    return true;
}

double card_burst_ms(const struct host_plan *plan)
{
    const double rate_hz = plan->rate_hz * (1 + 1e-6 * plan->card_ppm);
    const int spill_frames = plan->period_frames % plan->tick_frames ? plan->tick_frames : 0;
    return 1e3 * (plan->period_frames + spill_frames) / rate_hz + plan->jitter_ms;
}

/* By the tables of docs/timing.md, for sync, which needs the most. */
static double least_latency_ms(const struct scenario *scenario)
{
    double delay_ms = scenario->network.delay_ms;
    double block_ms = 1e3 * format_block_seconds(&scenario->format);
    double burst_ms = card_burst_ms(&scenario->hosts[AT_SOURCE]);
    for (int i = 0; i < scenario->fault_count; i++) {
        const struct fault *fault = &scenario->faults[i];
        if (fault->kind == FAULT_ROUTE) delay_ms = greater(delay_ms, fault->amount);
        if (fault->kind == FAULT_FORMAT)
            block_ms = greater(block_ms, 1e3 * format_block_seconds(&fault->format));
        if (fault->kind == FAULT_LATE_CALLBACKS && fault->end == AT_SOURCE)
            burst_ms += fault->amount;
    }
    return delay_ms + scenario->network.jitter_ms + 2.3 * burst_ms + 1.2 * block_ms + MOST_CODEC_MS;
}

static void draw_faults(uint64_t *random, struct scenario *scenario)
{
    for (int left = 1 + random_int31(random) % MAX_FAULTS; left > 0; left--) {
        struct fault fault = {.kind = (enum fault_kind)(random_int31(random) % FAULT_KINDS)};
        if (chance(random, 0.1))
            fault.kind = chance(random, 0.5) ? FAULT_RESTART : FAULT_RATE_ERROR;
        fault.end = chance(random, 0.5) ? AT_SOURCE : AT_SINK;
        fault.at = uniform(random, FIRST_FAULT_AT, LAST_FAULT_AT);

        /* Faults that overlap or follow closely find the most. */
        const struct fault *last = &scenario->faults[max_int(scenario->fault_count - 1, 0)];
        if (last->at > 0 && chance(random, 0.4))
            fault.at = last->at + uniform(random, 0, lesser(last->seconds, 0.5) + 0.05);
        draw_details(random, scenario, &fault);
        if (is_possible(scenario, &fault)) scenario->faults[scenario->fault_count++] = fault;
    }
}

struct scenario scenario_draw(uint64_t seed)
{
    uint64_t state = seed, *random = &state;
    struct scenario scenario = {.seed = seed};
    scenario.dialect = (enum dialect_id)PICK(random, DIALECT_AOO, DIALECT_AOO, DIALECT_AUTO,
                                             DIALECT_AOO2, DIALECT_AOO1, DIALECT_RTP);
    for (int end = 0; end < 2; end++) scenario.hosts[end] = draw_host(random);
    scenario.format = draw_format(random, &scenario, PICK(random, 1, 1, 1, 2));
    scenario.network.delay_ms = spread(random, 0.1, 30);
    scenario.network.jitter_ms = chance(random, 0.3) ? 0 : spread(random, 0.1, 5);
    scenario.network.keeps_order = chance(random, 0.7);
    scenario.auto_latency = chance(random, 0.25);
    scenario.sync =
        (enum sync_mode)PICK(random, SYNC_OFF, SYNC_OFF, SYNC_MEASURED, SYNC_WALL_CLOCK);
    if (is_ours(&scenario)) {
        scenario.key = chance(random, 0.2) && seal_is_available();
        scenario.fec_percent = chance(random, 0.2) ? 25 : 0;
        scenario.adapt = chance(random, 0.2);
    }
    draw_faults(random, &scenario);

    const double least_ms = least_latency_ms(&scenario);
    scenario.latency_ms = ceil(least_ms + spread(random, 1, 400));
    for (int i = 0; i < scenario.fault_count; i++)
        if (scenario.faults[i].kind == FAULT_LATENCY)
            scenario.faults[i].amount = ceil(least_ms + spread(random, 1, 400));
    return scenario;
}

static bool is_word(const char *text, size_t length, const char *word)
{
    return strlen(word) == length && strncmp(text, word, length) == 0;
}

bool scenario_switch_off(struct scenario *scenario, const char *list)
{
    for (size_t length; *list; list += length + (list[length] == ',')) {
        length = strcspn(list, ",");
        const bool is_clocks = is_word(list, length, "clocks");
        const int number = length == 1 && *list >= '0' && *list <= '9' ? *list - '0' : -1;
        int kind = 0;
        while (kind < FAULT_KINDS && !is_word(list, length, KINDS[kind].name)) kind++;
        if (!is_clocks && number < 0 && kind == FAULT_KINDS) return false;
        for (int i = 0; i < scenario->fault_count; i++) {
            struct fault *fault = &scenario->faults[i];
            fault->is_off |= i == number || (int)fault->kind == kind ||
                             (is_clocks && fault->kind <= FAULT_UNEVEN_CALLS);
        }
    }
    return true;
}

static void print_format(const struct format *format)
{
    static const char *const encodings[] = {"int16", "int24", "float32", "float64"};
    const char *opus = format->mode == OPUS_MODE_AUDIO ? "opus" : "opus lowdelay";
    printf(" %s, %d x %d frames at %d Hz",
           format->codec == CODEC_OPUS ? opus : encodings[format->encoding], format->channels,
           format->block_frames, format->rate_hz);
}

static void print_fault(const struct fault *fault, int number)
{
    printf("  fault %d at %.3f s: %s", number, fault->at, KINDS[fault->kind].name);
    if (fault->kind <= FAULT_RESTART || fault->kind == FAULT_KEY)
        printf(" at the %s", fault->end == AT_SOURCE ? "source" : "sink");
    if (fault->seconds > 0) printf(" for %.3f s", fault->seconds);
    if (KINDS[fault->kind].unit) printf(", %.5g %s", fault->amount, KINDS[fault->kind].unit);
    if (fault->kind == FAULT_FORMAT) print_format(&fault->format);
    printf("\n");
}

void scenario_print(const struct scenario *scenario)
{
    static const char *const dialects[] = {"aoo", "auto", "aoo2", "aoo1", "rtp"};
    static const char *const syncs[] = {"0", "1", "clock"};
    printf("  %s,", dialects[scenario->dialect]);
    print_format(&scenario->format);
    printf("; latency %g%s, sync %s%s%s%s\n ", scenario->latency_ms,
           scenario->auto_latency ? " auto" : "", syncs[scenario->sync],
           scenario->key ? ", key" : "", scenario->fec_percent > 0 ? ", fec" : "",
           scenario->adapt ? ", adapt" : "");
    for (int end = 0; end < 2; end++)
        printf(" %s %d Hz %+.0f ppm, period %d;", end == AT_SOURCE ? "source" : "sink",
               scenario->hosts[end].rate_hz, scenario->hosts[end].card_ppm,
               scenario->hosts[end].period_frames);
    printf(" delay %.1f ms, jitter %.1f ms%s\n", scenario->network.delay_ms,
           scenario->network.jitter_ms, scenario->network.keeps_order ? " in order" : "");
    for (int i = 0; i < scenario->fault_count; i++)
        if (!scenario->faults[i].is_off) print_fault(&scenario->faults[i], i);
}

bool scenario_has(const struct scenario *scenario, enum fault_kind kind)
{
    for (int i = 0; i < scenario->fault_count; i++)
        if (scenario->faults[i].kind == kind && !scenario->faults[i].is_off) return true;
    return false;
}

double scenario_calm_at(const struct scenario *scenario)
{
    double at = 0;
    for (int i = 0; i < scenario->fault_count; i++)
        if (!scenario->faults[i].is_off)
            at = greater(at, scenario->faults[i].at + scenario->faults[i].seconds);
    return at;
}
