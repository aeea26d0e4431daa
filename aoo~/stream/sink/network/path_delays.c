#include "stream/sink/network/path_delays.h"

#include "wire/message.h"

/* How often the floors are renewed. It is as long as the source remembers its own least delay. */
static const double PERIOD_SECONDS = 5;

/* A path that delivers less than this share of what the best one does may be behind a queue that
 * overflows, so its delay is not used. One report's window has too few packets for as fine a limit
 * as a period has. */
static const double WHOLE_PERIOD_SHARE = 0.95, WHOLE_WINDOW_SHARE = 0.6;

static const double QUEUE_SECONDS = 0.004; /* the least delay that a source takes for a queue */

void path_delays_note(struct path_delays *delays, int path, double position, double delay,
                      double card_slope)
{
    if (!delays->has_position || position > delays->position) {
        if (delays->has_position)
            delays->drift_seconds += (position - delays->position) * (card_slope - 1);
        delays->has_position = true;
        delays->position = position;
    }
    delay -= delays->drift_seconds;

    struct path_delay *queue = &delays->paths[path];
    if (queue->has_floor && position <= queue->newest_position) return;
    queue->newest_position = position;
    queue->floor = queue->has_floor ? lesser(queue->floor, delay) : delay;
    queue->has_floor = true;
    queue->period_least = queue->period_packets++ > 0 ? lesser(queue->period_least, delay) : delay;
    delay_window_note(&queue->window, delay);
}

void path_delays_count(struct path_delays *delays, int path, size_t payload_bytes, bool is_first)
{
    const double bytes = (double)payload_bytes + PACKET_COST_BYTES;
    delays->paths[path].window_bytes += bytes;
    if (is_first) delays->window_bytes += bytes;
}

/* Floors must be able to rise, since clocks drift. That of a lossy path rises only as much as the
 * others do. */
static void end_period(struct path_delays *delays)
{
    double most = 0, drift = INFINITY;
    for (int i = 0; i < MAX_SINK_PATHS; i++) most = greater(most, delays->paths[i].period_packets);
    if (most == 0) return;
    for (int i = 0; i < MAX_SINK_PATHS; i++) {
        const struct path_delay *queue = &delays->paths[i];
        if (queue->period_packets >= WHOLE_PERIOD_SHARE * most)
            drift = lesser(drift, queue->period_least - queue->floor);
    }
    for (int i = 0; i < MAX_SINK_PATHS; i++) {
        struct path_delay *queue = &delays->paths[i];
        const bool is_whole = queue->period_packets >= WHOLE_PERIOD_SHARE * most;
        queue->floor = is_whole ? queue->period_least : queue->floor + drift;
        queue->period_packets = 0;
    }
}

static double queue_seconds(const struct path_delay *queue)
{
    return greater(queue->window.least - queue->floor, 0);
}

/* Returns how many more bytes all paths together have delivered than the best one alone. */
static double end_windows(struct path_delays *delays)
{
    double surplus = delays->window_bytes;
    for (int i = 0; i < MAX_SINK_PATHS; i++) {
        struct path_delay *queue = &delays->paths[i];
        surplus = lesser(surplus, delays->window_bytes - queue->window_bytes);
        queue->window.packets = 0;
        queue->window_bytes = 0;
    }
    delays->window_bytes = 0;
    return greater(surplus, 0);
}

double path_delays_report(struct path_delays *delays, struct delay_window *window, double now)
{
    int most = 1;
    for (int i = 0; i < MAX_SINK_PATHS; i++) most = max_int(most, delays->paths[i].window.packets);
    const struct path_delay *best = NULL;
    for (int i = 0; i < MAX_SINK_PATHS; i++) {
        const struct path_delay *queue = &delays->paths[i];
        if (queue->window.packets < WHOLE_WINDOW_SHARE * most) continue;
        if (!best || queue_seconds(queue) < queue_seconds(best)) best = queue;
    }
    if (!best) return 0;
    if (!delays->is_anchored) delays->anchor = window->least - delays->drift_seconds;
    delays->is_anchored = true;
    *window = best->window;
    const double queue = queue_seconds(best);
    window->least =
        delays->anchor + delays->drift_seconds + queue; /* the source subtracts the drift again */

    const double surplus = end_windows(delays);
    if (now >= delays->period_at + PERIOD_SECONDS) {
        delays->period_at = now;
        end_period(delays);
    }
    return queue > QUEUE_SECONDS ? surplus : 0;
}
