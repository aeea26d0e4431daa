#include "dialect/aoo2/sink/timing.h"

#include "base/numbers.h"

/* Packets that are all this late for this long have a source that paused. */
static const double PAUSE_SECONDS = 0.25, HOLD_SECONDS = 0.05;

static const double WINDOW_SECONDS = 1, MAX_TRIP_SECONDS = 10;

void timing_begin(struct timing *timing, double position, double their_time, double now)
{
    arrival_estimator_init(&timing->arrival);
    arrival_estimator_begin(&timing->arrival, (struct line){position, now, 1});
    timing->position = position;
    timing->start_position = position;
    timing->start_time = their_time;
    if (!timing->offset.is_known) timing->wall_offset = their_time - now;
}

bool timing_take_block(struct timing *timing, double position, double now)
{
    if (!arrival_estimator_is_plausible(&timing->arrival, position, now)) return false;
    arrival_estimator_feed(&timing->arrival, position, now, PAUSE_SECONDS, HOLD_SECONDS);
    arrival_estimator_expect_ripple(&timing->arrival, position - timing->position);
    timing->position = position;

    /* The first blocks correct the line, which must not move their time of capture. */
    if (!timing->offset.is_known && position < timing->start_position + WINDOW_SECONDS)
        timing->wall_offset = timing->start_time -
                              line_at(timing->arrival.min_delay.dll.line, timing->start_position);
    return true;
}

static double seconds_of(const struct timing *timing, struct passage passage)
{
    return passage.came - line_at(timing->offset.dll.line, passage.left);
}

static void note_passage(struct timing *timing, struct passage passage)
{
    const bool is_new_clock = timing->offset.began == passage.came;
    if (is_new_clock || passage.came > timing->second_began + WINDOW_SECONDS) {
        for (int i = PASSAGE_WINDOWS - 1; i > 0; i--)
            timing->fastest[i] = is_new_clock ? passage : timing->fastest[i - 1];
        timing->fastest[0] = passage;
        timing->second_began = passage.came;
    } else if (seconds_of(timing, passage) < seconds_of(timing, timing->fastest[0])) {
        timing->fastest[0] = passage;
    }
}

bool timing_take_pong(struct timing *timing, struct ping_message *pong, double now)
{
    const double trip = now - pong->sent, their_time = pong->answered;
    const double held = pong->answered - pong->received;
    if (trip > MAX_TRIP_SECONDS || held < 0 || held > trip) return false;
    clock_offset_feed(&timing->offset,
                      (struct exchange_times){pong->sent, pong->received, pong->answered, now});
    note_passage(timing, (struct passage){their_time, now});
    pong->answered = line_at(timing->offset.dll.line, their_time);
    pong->received = pong->answered - held;
    timing->wall_offset = their_time - pong->answered;
    return true;
}

struct source_clock timing_clock(const struct timing *timing, uint64_t timeline)
{
    const struct line arrival = timing->arrival.min_delay.dll.line;
    double way = timing->offset.is_known ? INFINITY : 0;
    for (int i = 0; timing->offset.is_known && i < PASSAGE_WINDOWS; i++)
        way = lesser(way, seconds_of(timing, timing->fastest[i]));
    const struct line card = {timing->position, line_at(arrival, timing->position) - way,
                              arrival.slope};
    return (struct source_clock){timeline, card, .wall_offset = timing->wall_offset};
}
