#include "support/recovery.h"

#include "support/recovery_listening.h"
#include "support/recovery_losses.h"

#include <stdio.h>
#ifdef __GLIBC__
#include <malloc.h>
#endif

/* Between these, a card may or may not be reported as off. */
static const double QUIET_PPM = 15000, REPORTED_PPM = 25000;

/* The busiest scenario has 3000 packets a second; a thread that spins is called 100000 times. */
static const double MOST_SERVICES_PER_SECOND = 10000;

/* A dialect that has handed something in is served again at once, a few times a second. */
static const double MOST_SPINS_PER_SECOND = 10;

static const double MOST_HEAP_BYTES = 16 << 20;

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
    judge_expect(judge, ALWAYS, what, judge->run->problems,
                 (struct range){is_off, has_cause ? 8 : 0});
}

static void judge_costs(struct judge *judge, double heap_before)
{
    for (int end = 0; end < 2; end++) {
        struct host *host = judge->run->hosts[end];
        judge_expect(judge, ALWAYS, "costs: spins a second", (double)host->spins / judge_now(judge),
                     (struct range){0, MOST_SPINS_PER_SECOND});
        judge_expect(judge, ALWAYS, "costs: wake-ups a second",
                     (double)host->services / judge_now(judge),
                     (struct range){0, MOST_SERVICES_PER_SECOND});
        host->spins = 0; /* or the world would end the test, and the other seeds with it */
    }
    judge_expect(judge, ALWAYS, "costs: memory", heap_bytes() - heap_before,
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
    struct run_stats stats = judge_await_rest(&judge);
    if (!*judge.failure) stats = judge_losses(&judge, stats);
    judge_problems(&judge);
    if (!*judge.failure) judge_stop(&judge, greater(stats.heard_latency_ms, stats.latency_ms));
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
