#include "support/recovery_losses.h"

#include "support/recovery_listening.h"

enum { DROPS = 3 };

/* A block is overdue after the jitter, or at the latest when the next has come. An automatic
 * latency makes room for that only once there has been loss. */
static bool has_time_to_resend(const struct judge *judge, struct run_stats stats)
{
    const double way_ms = judge->run->delay_ms + judge->scenario->network.jitter_ms;
    const double wait_ms =
        2 * judge_block_ms(judge) + 2 * card_burst_ms(judge_plan_at(judge, AT_SOURCE)) + 15;
    return judge_can_resend(judge) && !judge->run->settings.auto_latency &&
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
    const bool is_off_target = judge_has_pings(judge) && scenario->auto_latency;

    /* A resent block is not marked, and one that comes before the next may have been merely late.
     */
    const bool may_pass_for_late =
        judge_has_pings(judge) &&
        2 * judge->run->delay_ms <
            judge_block_ms(judge) + card_burst_ms(judge_plan_at(judge, AT_SOURCE));
    const double jitter_ms = scenario->network.jitter_ms;
    const bool may_miss = is_off_target || may_pass_for_late;
    if (!judge_has_pings(judge) ||
        (jitter_ms == 0 && !scenario_has(scenario, FAULT_LATE_CALLBACKS)))
        return (struct range){may_miss ? 0 : DROPS, scenario->auto_latency ? 2 * DROPS : DROPS};

    /* A repair packet or a resent copy that overtakes a block recovers it, and that counts. */
    const bool is_overtaken = !scenario->network.keeps_order &&
                              (scenario->fec_percent > 0 || jitter_ms > 2 * judge->run->delay_ms);
    return (struct range){may_miss                               ? 0
                          : jitter_ms < judge->run->delay_ms / 2 ? DROPS
                                                                 : 1,
                          is_overtaken ? INFINITY : 2 * DROPS};
}

struct run_stats judge_losses(struct judge *judge, struct run_stats before)
{
    const bool is_mendable = has_time_to_resend(judge, before);
    judge->may_be_damaged = !is_mendable;
    judge->damaged_steps = 0;
    for (int i = 0; i < DROPS; i++) {
        judge->run->blocks_to_drop = 1;
        judge_run_for(judge, 0.05 + 3e-3 * (judge_block_ms(judge) +
                                            card_burst_ms(judge_plan_at(judge, AT_SOURCE))));
    }
    judge_run_for(judge, before.heard_latency_ms / 1e3 + 0.1);
    struct run_stats after = judge_ask_for_stats(judge);

    /* A gap makes a growing latency jump, and the other gaps are heard so much later. */
    if (judge->run->settings.auto_latency && after.latency_ms > before.latency_ms) {
        judge_run_for(judge, (after.latency_ms - before.latency_ms) / 1e3);
        after = judge_ask_for_stats(judge);
    }
    const double repaired = after.repaired - before.repaired;
    const double concealed = after.concealed - before.concealed;

    judge_expect(judge, ALWAYS, "losses: repaired and concealed", repaired + concealed,
                 counted_losses(judge));
    if (is_mendable)
        judge_expect(judge, ALWAYS, "losses: concealed", concealed, range_around(0, 0));
    if (judge->scenario->fec_percent == 0 && judge_can_resend(judge) &&
        (judge->scenario->network.keeps_order || judge->scenario->network.jitter_ms == 0))
        judge_expect(judge, ALWAYS, "losses: resent", after.resent - before.resent,
                     (struct range){repaired, after.source_resent - before.source_resent});
    if (concealed > 0 && judge->run->format.codec == CODEC_PCM)
        judge_expect(judge, ALWAYS, "losses: damaged steps", judge->damaged_steps,
                     (struct range){1, 4 * DROPS + 3 * judge_block_ms(judge) / 20});
    return after;
}
