/* What the parts of the recovery test share: the state of one run, how a failure is noted, and what
 * the scenario's dialect and settings can do. */
#pragma once

#include "support/chord.h"
#include "support/meters.h"
#include "support/scenario_run.h"

/* The calm seconds by which things have to be right; see recovery.h. */
static const double SOUND_SECONDS = 5, SETTLE_SECONDS = 15, GLIDE_SECONDS = 45;

/* A card that is further off than this cannot be on time before its rate has been measured. */
static const double GOOD_CARD_PPM = 200;

#define ALWAYS (-INFINITY)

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

double judge_now(const struct judge *judge);

/* A figure that is out of range fails the scenario once so many seconds have been calm. */
bool judge_expect(struct judge *judge, double seconds, const char *what, double value,
                  struct range range);

struct range range_around(double middle, double tolerance);
bool judge_has_pings(const struct judge *judge);
bool judge_can_resend(const struct judge *judge);
bool judge_is_native(const struct judge *judge);
bool judge_is_in_sync(const struct judge *judge);
const struct host_plan *judge_plan_at(const struct judge *judge, enum end end);
double judge_block_ms(const struct judge *judge);
