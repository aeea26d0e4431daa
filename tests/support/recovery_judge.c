#include "support/recovery_judge.h"

#include <stdio.h>

double judge_now(const struct judge *judge)
{
    return judge->run->world->now;
}

bool judge_expect(struct judge *judge, double seconds, const char *what, double value,
                  struct range range)
{
    if (value >= range.least && value <= range.most) return true;
    const double calm = judge_now(judge) - judge->calm_at;
    if (calm >= seconds && !*judge->failure)
        snprintf(judge->failure, sizeof judge->failure,
                 "%s is %.6g, not %.6g to %.6g, at %.2f s (%.2f s after the last fault)", what,
                 value, range.least, range.most, judge_now(judge), calm);
    return false;
}

struct range range_around(double middle, double tolerance)
{
    return (struct range){middle - tolerance, middle + tolerance};
}

bool judge_has_pings(const struct judge *judge)
{
    return judge->scenario->dialect != DIALECT_AOO1;
}

bool judge_can_resend(const struct judge *judge)
{
    return judge_has_pings(judge) && judge->scenario->dialect != DIALECT_RTP;
}

bool judge_is_native(const struct judge *judge)
{
    return judge_has_pings(judge) && judge->scenario->dialect != DIALECT_AOO2;
}

bool judge_is_in_sync(const struct judge *judge)
{
    const enum sync_mode sync = judge->run->settings.sync;
    return sync == SYNC_WALL_CLOCK || (sync == SYNC_MEASURED && judge_has_pings(judge));
}

const struct host_plan *judge_plan_at(const struct judge *judge, enum end end)
{
    return &judge->run->hosts[end]->plan;
}

double judge_block_ms(const struct judge *judge)
{
    const double card = 1 + 1e-6 * judge_plan_at(judge, AT_SOURCE)->card_ppm;
    return 1e3 * format_block_seconds(&judge->run->format) / card;
}
