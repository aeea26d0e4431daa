#include "stream/sink/leg_queues.h"

#include "wire/message.h"

/* As long as the source's own memory of the least delay. */
static const double PERIOD_SECONDS = 5;

/* A path that brings less than this share of what the fullest brings may be behind a queue that
 * overflows, and is then no judge of the delay. A report has too few packets for a fine limit. */
static const double WHOLE_PERIOD_SHARE = 0.95, WHOLE_WINDOW_SHARE = 0.6;

static const double QUEUE_SECONDS = 0.004; /* the least that a source takes for one */

void leg_queues_note(struct leg_queues *queues, int leg, double position, double delay,
                     double card_slope)
{
    if (!queues->has_position || position > queues->position) {
        if (queues->has_position)
            queues->drift_seconds += (position - queues->position) * (card_slope - 1);
        queues->has_position = true;
        queues->position = position;
    }
    delay -= queues->drift_seconds;

    struct leg_queue *queue = &queues->legs[leg];
    if (queue->has_floor && position <= queue->newest_position) return;
    queue->newest_position = position;
    queue->floor = queue->has_floor ? lesser(queue->floor, delay) : delay;
    queue->has_floor = true;
    queue->period_least = queue->period_packets++ > 0 ? lesser(queue->period_least, delay) : delay;
    delay_window_note(&queue->window, delay);
}

void leg_queues_count(struct leg_queues *queues, int leg, size_t payload_bytes, bool is_first)
{
    const double bytes = (double)payload_bytes + PACKET_COST_BYTES;
    queues->legs[leg].window_bytes += bytes;
    if (is_first) queues->window_bytes += bytes;
}

/* Floors have to rise, since clocks drift. That of a lossy path rises only as the others do. */
static void end_period(struct leg_queues *queues)
{
    double most = 0, drift = INFINITY;
    for (int i = 0; i < MAX_SINK_PATHS; i++) most = greater(most, queues->legs[i].period_packets);
    if (most == 0) return;
    for (int i = 0; i < MAX_SINK_PATHS; i++) {
        const struct leg_queue *queue = &queues->legs[i];
        if (queue->period_packets >= WHOLE_PERIOD_SHARE * most)
            drift = lesser(drift, queue->period_least - queue->floor);
    }
    for (int i = 0; i < MAX_SINK_PATHS; i++) {
        struct leg_queue *queue = &queues->legs[i];
        const bool is_whole = queue->period_packets >= WHOLE_PERIOD_SHARE * most;
        queue->floor = is_whole ? queue->period_least : queue->floor + drift;
        queue->period_packets = 0;
    }
}

static double queue_seconds(const struct leg_queue *queue)
{
    return greater(queue->window.least - queue->floor, 0);
}

/* Returns by how many bytes all paths together have outdone the fullest. */
static double end_windows(struct leg_queues *queues)
{
    double surplus = queues->window_bytes;
    for (int i = 0; i < MAX_SINK_PATHS; i++) {
        struct leg_queue *queue = &queues->legs[i];
        surplus = lesser(surplus, queues->window_bytes - queue->window_bytes);
        queue->window.packets = 0;
        queue->window_bytes = 0;
    }
    queues->window_bytes = 0;
    return greater(surplus, 0);
}

double leg_queues_report(struct leg_queues *queues, struct delay_window *window, double now)
{
    int most = 1;
    for (int i = 0; i < MAX_SINK_PATHS; i++) most = max_int(most, queues->legs[i].window.packets);
    const struct leg_queue *best = NULL;
    for (int i = 0; i < MAX_SINK_PATHS; i++) {
        const struct leg_queue *queue = &queues->legs[i];
        if (queue->window.packets < WHOLE_WINDOW_SHARE * most) continue;
        if (!best || queue_seconds(queue) < queue_seconds(best)) best = queue;
    }
    if (!best) return 0;
    if (!queues->is_anchored) queues->anchor = window->least - queues->drift_seconds;
    queues->is_anchored = true;
    *window = best->window;
    const double queue = queue_seconds(best);
    window->least = queues->anchor + queues->drift_seconds + queue; /* the source takes that out */

    const double surplus = end_windows(queues);
    if (now >= queues->period_at + PERIOD_SECONDS) {
        queues->period_at = now;
        end_period(queues);
    }
    return queue > QUEUE_SECONDS ? surplus : 0;
}
