#include "stream/sink/network/session_state.h"

#include "base/numbers.h"

/* From capture to output. Without the source's clock, the delay of the network is taken as half of
 * the round trip. */
static double real_latency(const struct session_state *state,
                           const struct playout_placement *placement)
{
    if (!placement) return 0;
    const double behind = 1e-6 * (double)atomic_load(&state->input->meters.behind_microseconds);
    const double measured = playout_scheduler_real_latency(&state->playout, placement);
    if (!isnan(measured)) return measured + behind;
    return state->round_trip.seconds / 2 + state->playout.delay_seconds +
           placement->buffer_seconds + behind;
}

void session_state_post_stats(struct session_state *state, const struct sink_context *context,
                              const struct playout_placement *placement, double card_slope)
{
    const double concealed = (double)atomic_load(&state->input->meters.dropped_blocks);
    const struct arrival_estimator *arrival = &state->playout.arrival;
    const struct stat_figure stats[] = {
        {"round_trip_ms", 1e3 * state->round_trip.seconds},
        {"jitter_ms", 1e3 * arrival_estimator_jitter_seconds(arrival)},
        {"drift_ppm", 1e6 * (card_slope / arrival->min_delay.dll.line.slope - 1)},
        {"lost", state->repaired_blocks + concealed},
        {"resent", state->resent_fragments},
        {"repaired", state->repaired_blocks},
        {"concealed", concealed},
        {"bitrate_kbps", rate_meter_kbits(&state->meter, context->now.seconds)},
        {"latency_ms", 1e3 * real_latency(state, placement)},
    };
    event_post_stats(context->events, &state->endpoint, stats, COUNT_OF(stats));
    if (state->paths) receive_paths_post_stats(state->paths, context->events, context->now.seconds);
}
