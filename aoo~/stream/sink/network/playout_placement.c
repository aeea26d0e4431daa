/* The part of the playout scheduler that decides when a source is played, from what
 * playout_scheduler.c has measured. */
#include "stream/sink/network/playout_scheduler.h"

#include "base/numbers.h"

/* By how much audio may seem to arrive before it was captured. It is more than the error of the
 * clock offset on any path that can carry audio. */
static const double MAX_SYNC_BUFFER_EXCESS = 0.1;

/* A source that is out of range needs this much more room to return, so that it does not go to and
 * fro. */
static const double RETURN_FACTOR = 1.1, RETURN_MARGIN_SECONDS = 0.5e-3;

/* The latency that it needs is reported again when it has changed by more than both of these. */
static const double NEW_NEED_SECONDS = 2e-3, NEW_NEED_SHARE = 0.1;

/* From position to our time of its capture. */
static bool capture_line(const struct playout_scheduler *playout, enum sync_mode sync,
                         struct line *line)
{
    if (!playout->is_timed || sync == SYNC_OFF) return false;
    if (sync == SYNC_MEASURED && !playout->offset.is_known) return false;
    const struct dll *clocks =
        sync == SYNC_MEASURED ? &playout->offset.dll : &playout->wall_clocks.dll;
    *line = line_chain(playout->clock.card, clocks->line);
    return true;
}

/* From a frame's capture until the fastest packets have brought all that it needs. */
static bool least_latency(const struct playout_scheduler *playout,
                          const struct sink_settings *settings, double *seconds)
{
    struct line captured;
    if (!playout_scheduler_has_begun(playout) || !capture_line(playout, settings->sync, &captured))
        return false;
    const double ready =
        line_at(playout->arrival.min_delay.dll.line, playout->position + playout->delay_seconds);
    *seconds = ready - line_at(captured, playout->position) + settings->offset_ms / 1e3;
    return true;
}

double playout_scheduler_needed_seconds(const struct playout_scheduler *playout,
                                        const struct sink_settings *settings)
{
    double least;
    const bool is_within_reach =
        least_latency(playout, settings, &least) &&
        least + playout->median_peak.seconds <= settings->auto_most_ms / 1e3;
    return is_within_reach ? least + playout->auto_latency.seconds : 0;
}

static double sync_latency(const struct sink_settings *settings, double common_latency_seconds)
{
    return settings->auto_latency ? common_latency_seconds : settings->latency_ms / 1e3;
}

/* Judged by the usual packets, so that a stall does not push a source out of step. */
static bool is_out_of_sync_range(const struct playout_scheduler *playout, double room_seconds)
{
    const double median_peak = playout->median_peak.seconds;
    return room_seconds < (playout->is_out_of_sync_range
                               ? RETURN_FACTOR * median_peak + RETURN_MARGIN_SECONDS
                               : median_peak);
}

double playout_scheduler_check_sync_range(struct playout_scheduler *playout,
                                          const struct sink_settings *settings,
                                          double common_latency_seconds)
{
    double least = 0;
    const bool is_known = least_latency(playout, settings, &least);
    playout->is_out_of_sync_range =
        is_known &&
        is_out_of_sync_range(playout, sync_latency(settings, common_latency_seconds) - least);
    if (playout_scheduler_has_begun(playout))
        playout->tolerable_seconds =
            playout_scheduler_place(playout, settings, common_latency_seconds,
                                    playout->delay_seconds)
                .buffer_seconds;
    if (!is_known) return 0;

    /* Automatic latency rises to bring it into range, up to its limit. Only beyond that is the host
     * told. */
    const double most = settings->auto_most_ms / 1e3;
    playout->auto_latency.most_seconds = clamp(most - least, 0, most);
    const bool must_report =
        playout->is_out_of_sync_range &&
        (!settings->auto_latency || least + playout->median_peak.seconds > most);
    const double need = must_report ? least + playout->usual_buffer_seconds : 0;
    const bool is_new_figure = fabs(need - playout->reported_need_seconds) >
                               greater(NEW_NEED_SECONDS, NEW_NEED_SHARE * need);
    return is_new_figure ? (playout->reported_need_seconds = need) : 0;
}

struct playout_placement playout_scheduler_place(const struct playout_scheduler *playout,
                                                 const struct sink_settings *settings,
                                                 double common_latency_seconds,
                                                 double delay_seconds)
{
    struct playout_placement placement = {
        .arrival = playout->arrival.min_delay.dll.line,
        .buffer_seconds = playout->is_out_of_sync_range
                              ? playout->usual_buffer_seconds
                              : playout_scheduler_buffer_seconds(playout, settings)};
    const double x = playout->position, ready = line_at(placement.arrival, x + delay_seconds);
    placement.output = (struct line){x, ready + placement.buffer_seconds, placement.arrival.slope};

    struct line captured;
    if (!capture_line(playout, settings->sync, &captured)) return placement;

    /* While the clock offset is uncertain, the source plays late rather than early. */
    const double margin =
        settings->sync == SYNC_MEASURED ? clock_offset_margin(&playout->offset) : 0;
    const double sounds = line_at(captured, x) + margin +
                          sync_latency(settings, common_latency_seconds) -
                          settings->offset_ms / 1e3;
    if (playout->is_out_of_sync_range && placement.output.y > sounds) return placement;

    /* Audio cannot arrive long before it was captured: the wall clocks disagree. */
    if (ready < line_at(captured, x) - MAX_SYNC_BUFFER_EXCESS) return placement;
    placement.output = (struct line){x, sounds, captured.slope};
    placement.buffer_seconds = sounds - ready;
    placement.is_in_sync = true;
    return placement;
}

double playout_scheduler_real_latency(const struct playout_scheduler *playout,
                                      const struct playout_placement *placement)
{
    struct line captured;
    if (!capture_line(playout, SYNC_MEASURED, &captured)) return NAN;
    return line_at(placement->output, playout->position) - line_at(captured, playout->position);
}
