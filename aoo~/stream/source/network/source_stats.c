#include "stream/source/network/source_stats.h"

#include "base/numbers.h"
#include "stream/source/network/path_mtu.h"
#include "stream/source/network/send_paths.h"

/* Resends are summed over this time, so that heavy loss does not flood the host with events. */
static const double REPORT_SECONDS = 0.1;

double source_stats_report_resends(struct source_context *context, struct target *target)
{
    const double now = context->now.seconds;
    for (int i = 0; i < target->listener_count; i++) {
        struct listener *listener = &target->listeners[i];
        const double count = listener->resent_fragments - listener->reported_resent_fragments;
        if (count == 0) continue;
        if (now < target->reported_at + REPORT_SECONDS && now > target->reported_at)
            return target->reported_at + REPORT_SECONDS;
        target->reported_at = now;
        listener->reported_resent_fragments += count;
        event_post(context->events,
                   event_with_figures(EVENT_FRAME_RESENT, &listener->endpoint, &count, 1));
    }
    return INFINITY;
}

static void post_stats_of(struct source_context *context, struct target *target,
                          const struct listener *listener)
{
    const struct stat_figure stats[] = {
        {"round_trip_ms", 1e3 * listener->round_trip.seconds},
        {"jitter_ms", 1e3 * listener->round_trip.deviation},
        {"loss", listener->loss},
        {"resent", listener->resent_fragments},
        {"quality", target->congestion.fraction},
        {"bitrate_kbps", rate_meter_kbits(&target->meter, context->now.seconds)},
        {"packet_bytes", path_mtu_packet_bytes(context, target)},
    };
    event_post_stats(context->events, &listener->endpoint, stats, COUNT_OF(stats));
}

void source_stats_post(struct source_context *context)
{
    for (int slot = 0; slot < context->targets.slot_count; slot++) {
        struct target *target = context->targets.slots[slot];
        if (!target) continue;
        if (target->listener_count == 0)
            post_stats_of(context, target, &(struct listener){.endpoint = target->endpoint});
        for (int i = 0; i < target->listener_count; i++)
            post_stats_of(context, target, &target->listeners[i]);
        send_paths_post_stats(context, target);
    }
}
