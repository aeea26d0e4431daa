#include "stream/sink/path.h"

#include "base/numbers.h"

/* Without the source's clock, half of the round trip has to stand for the way here. */
static double real_latency(const struct path *path, const struct placement *placement)
{
    if (!placement) return 0;
    const double behind = 1e-6 * (double)atomic_load(&path->track->meters.behind_microseconds);
    const double measured = timekeeper_real_latency(&path->keeper, placement);
    if (!isnan(measured)) return measured + behind;
    return path->round_trip.seconds / 2 + path->keeper.delay_seconds + placement->buffer_seconds +
           behind;
}

void path_post_stats(struct path *path, const struct placement *placement, double card_slope)
{
    const double concealed = (double)atomic_load(&path->track->meters.dropped_blocks);
    const struct arrival_estimator *arrival = &path->keeper.arrival;
    const struct stat_figure stats[] = {
        {"round_trip_ms", 1e3 * path->round_trip.seconds},
        {"jitter_ms", 1e3 * arrival_estimator_jitter_seconds(arrival)},
        {"drift_ppm", 1e6 * (card_slope / arrival->min_delay.dll.line.slope - 1)},
        {"lost", path->repaired_blocks + concealed},
        {"resent", path->resent_fragments},
        {"repaired", path->repaired_blocks},
        {"concealed", concealed},
        {"bitrate_kbps", rate_meter_kbits(&path->meter, path->desk->now.seconds)},
        {"latency_ms", 1e3 * real_latency(path, placement)},
    };
    event_post_stats(&path->desk->events, &path->endpoint, stats, COUNT_OF(stats));
    if (path->legs)
        receive_legs_post_stats(path->legs, &path->desk->events, path->desk->now.seconds);
}
