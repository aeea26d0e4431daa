/* Decides when a source sounds, from what its timekeeper has measured. */
#include "stream/sink/timekeeper.h"

#include "base/numbers.h"

/* More than pings can be wrong by on any path that carries audio. */
static const double MAX_SYNC_BUFFER_EXCESS = 0.1;

/* From position to our time of its capture. */
static bool capture_line(const struct timekeeper *keeper, enum sync_mode sync, struct line *line)
{
    if (!keeper->is_timed || sync == SYNC_OFF) return false;
    if (sync == SYNC_MEASURED && !keeper->offset.is_known) return false;
    const struct dll *clocks =
        sync == SYNC_MEASURED ? &keeper->offset.dll : &keeper->wall_clocks.dll;
    *line = line_chain(keeper->clock.card, clocks->line);
    return true;
}

/* From a frame's capture until the fastest packets have brought all that it needs. */
static bool least_latency(const struct timekeeper *keeper, const struct sink_settings *settings,
                          double *seconds)
{
    struct line captured;
    if (!timekeeper_has_begun(keeper) || !capture_line(keeper, settings->sync, &captured))
        return false;
    const double ready =
        line_at(keeper->arrival.min_delay.dll.line, keeper->position + keeper->delay_seconds);
    *seconds = ready - line_at(captured, keeper->position) + settings->offset_ms / 1e3;
    return true;
}

double timekeeper_needed_seconds(const struct timekeeper *keeper,
                                 const struct sink_settings *settings)
{
    double least;
    const bool is_within_reach = least_latency(keeper, settings, &least) &&
                                 least + keeper->usual.seconds <= settings->auto_most_ms / 1e3;
    return is_within_reach ? least + keeper->auto_latency.seconds : 0;
}

static double sync_latency(const struct desk *desk)
{
    return desk->settings.auto_latency ? desk->common_latency_seconds
                                       : desk->settings.latency_ms / 1e3;
}

/* Judged by the usual packets, so that a stall does not push a source out of step. */
static bool is_too_far(const struct timekeeper *keeper, double room_seconds)
{
    const double usual = keeper->usual.seconds;
    return room_seconds < (keeper->is_too_far ? 1.1 * usual + 0.5e-3 : usual);
}

double timekeeper_judge_distance(struct timekeeper *keeper, const struct desk *desk)
{
    const struct sink_settings *settings = &desk->settings;
    double least = 0;
    const bool is_known = least_latency(keeper, settings, &least);
    keeper->is_too_far = is_known && is_too_far(keeper, sync_latency(desk) - least);
    if (timekeeper_has_begun(keeper))
        keeper->tolerable_seconds =
            timekeeper_place(keeper, desk, keeper->delay_seconds).buffer_seconds;
    if (!is_known) return 0;

    /* Automatic latency mends it by itself, as far as its bound allows. */
    const double most = settings->auto_most_ms / 1e3;
    keeper->auto_latency.most_seconds = clamp(most - least, 0, most);
    const bool is_to_tell =
        keeper->is_too_far && (!settings->auto_latency || least + keeper->usual.seconds > most);
    const double need = is_to_tell ? least + keeper->usual_buffer_seconds : 0;
    const bool is_news = fabs(need - keeper->reported_need_seconds) > greater(2e-3, 0.1 * need);
    return is_news ? (keeper->reported_need_seconds = need) : 0;
}

struct placement timekeeper_place(const struct timekeeper *keeper, const struct desk *desk,
                                  double delay_seconds)
{
    const struct sink_settings *settings = &desk->settings;
    struct placement placement = {
        .arrival = keeper->arrival.min_delay.dll.line,
        .buffer_seconds = keeper->is_too_far ? keeper->usual_buffer_seconds
                                             : timekeeper_buffer_seconds(keeper, settings)};
    const double x = keeper->position, ready = line_at(placement.arrival, x + delay_seconds);
    placement.output = (struct line){x, ready + placement.buffer_seconds, placement.arrival.slope};

    struct line captured;
    if (!capture_line(keeper, settings->sync, &captured)) return placement;
    const double sounds = line_at(captured, x) + sync_latency(desk) - settings->offset_ms / 1e3;
    if (keeper->is_too_far && placement.output.y > sounds) return placement;

    /* Audio cannot arrive long before it was captured: the wall clocks disagree. */
    if (ready < line_at(captured, x) - MAX_SYNC_BUFFER_EXCESS) return placement;
    placement.output = (struct line){x, sounds, captured.slope};
    placement.buffer_seconds = sounds - ready;
    placement.is_in_sync = true;
    return placement;
}

double timekeeper_real_latency(const struct timekeeper *keeper, const struct placement *placement)
{
    struct line captured;
    if (!capture_line(keeper, SYNC_MEASURED, &captured)) return NAN;
    return line_at(placement->output, keeper->position) - line_at(captured, keeper->position);
}
