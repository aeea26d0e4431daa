#include "stream/source/network/format_refresh.h"

#include "stream/source/network/fanout.h"

/* Pongs carry the clock too, but a step of this size should not have to wait for one. */
static const double CLOCK_STEP_SECONDS = 0.2e-3;

/* A clock that is still settling may step at every tick. */
static const double LEAST_INTERVAL_SECONDS = 0.02;

/* Returns whether all listeners are to be sent the format now, and counts that as done. */
static bool take_change(struct format_refresh *refresh, const struct source_clock *clock,
                        double now)
{
    const struct source_clock *sent = &refresh->sent_clock;
    const bool has_changed =
        refresh->is_wanted || clock->burst_seconds != sent->burst_seconds ||
        fabs(line_at(sent->card, clock->card.x) - clock->card.y) > CLOCK_STEP_SECONDS;
    if (!has_changed || now < refresh->sent_at + LEAST_INTERVAL_SECONDS) return false;
    *refresh = (struct format_refresh){.sent_clock = *clock, .sent_at = now};
    return true;
}

void format_refresh_service(struct format_refresh *refresh, struct source_context *context,
                            struct send_stream *current)
{
    const double now = context->now.seconds;
    const bool has_changed = take_change(refresh, &context->clock, now);
    for (int slot = 0; current && slot < context->targets.slot_count; slot++) {
        struct target *target = context->targets.slots[slot];
        if (!target) continue;
        const bool wants_feedback =
            source_context_adapts_to(context, target) || context->settings.fec_percent > 0;
        if ((!has_changed && !wants_feedback) || !subscription_of(current, target)) continue;
        for (int i = 0; i < target->listener_count; i++) {
            struct listener *listener = &target->listeners[i];
            const bool is_overdue =
                wants_feedback && now > listener->feedback_at + FEEDBACK_TIMEOUT_SECONDS;
            if (is_overdue) listener->feedback_at = now;
            if (listener->knows_additions && (has_changed || is_overdue))
                fanout_describe_stream(context, current, target, listener);
        }
    }
}
