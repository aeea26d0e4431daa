#include "dialect/aoo2/sink/clock_estimator.h"

#include "base/numbers.h"

/* If all packets are PAUSE_SECONDS late for HOLD_SECONDS, the source has paused. */
static const double PAUSE_SECONDS = 0.25, HOLD_SECONDS = 0.05;

/* The length of each window of `fastest`. */
static const double WINDOW_SECONDS = 1;

/* A pong that has taken longer is ignored, as too old to tell the offset of the clocks. */
static const double MAX_TRIP_SECONDS = 10;

void aoo2_clock_estimator_begin(struct aoo2_clock_estimator *estimator, double position,
                                double their_time, double now)
{
    arrival_estimator_init(&estimator->arrival);
    arrival_estimator_begin(&estimator->arrival, (struct line){position, now, 1});
    estimator->position = position;
    estimator->start_position = position;
    estimator->start_time = their_time;
    if (!estimator->offset.is_known) estimator->wall_offset = their_time - now;
}

bool aoo2_clock_estimator_take_block(struct aoo2_clock_estimator *estimator, double position,
                                     double now)
{
    if (!arrival_estimator_is_plausible(&estimator->arrival, position, now)) return false;
    arrival_estimator_feed(&estimator->arrival, position, now, PAUSE_SECONDS, HOLD_SECONDS);
    arrival_estimator_expect_ripple(&estimator->arrival, position - estimator->position);
    estimator->position = position;

    /* The first blocks correct the arrival estimate. That must not move their capture time on the
     * source's wall clock. */
    if (!estimator->offset.is_known && position < estimator->start_position + WINDOW_SECONDS)
        estimator->wall_offset =
            estimator->start_time -
            line_at(estimator->arrival.min_delay.dll.line, estimator->start_position);
    return true;
}

static double seconds_of(const struct aoo2_clock_estimator *estimator,
                         struct aoo2_pong_transit transit)
{
    return transit.arrived - line_at(estimator->offset.dll.line, transit.left);
}

static void note_transit(struct aoo2_clock_estimator *estimator, struct aoo2_pong_transit transit)
{
    const bool is_new_clock = estimator->offset.began == transit.arrived;
    if (is_new_clock || transit.arrived > estimator->second_began + WINDOW_SECONDS) {
        for (int i = AOO2_DELAY_WINDOWS - 1; i > 0; i--)
            estimator->fastest[i] = is_new_clock ? transit : estimator->fastest[i - 1];
        estimator->fastest[0] = transit;
        estimator->second_began = transit.arrived;
    } else if (seconds_of(estimator, transit) < seconds_of(estimator, estimator->fastest[0])) {
        estimator->fastest[0] = transit;
    }
}

bool aoo2_clock_estimator_take_pong(struct aoo2_clock_estimator *estimator,
                                    struct ping_message *pong, double now)
{
    const double trip = now - pong->sent, their_time = pong->answered;
    const double held = pong->answered - pong->received;
    if (trip > MAX_TRIP_SECONDS || held < 0 || held > trip) return false;
    clock_offset_feed(&estimator->offset,
                      (struct ping_times){pong->sent, pong->received, pong->answered, now});
    note_transit(estimator, (struct aoo2_pong_transit){their_time, now});
    pong->answered = line_at(estimator->offset.dll.line, their_time);
    pong->received = pong->answered - held;
    estimator->wall_offset = their_time - pong->answered;
    return true;
}

struct source_clock aoo2_clock_estimator_clock(const struct aoo2_clock_estimator *estimator,
                                               uint64_t timeline)
{
    const struct line arrival = estimator->arrival.min_delay.dll.line;
    double one_way_delay = estimator->offset.is_known ? INFINITY : 0;
    for (int i = 0; estimator->offset.is_known && i < AOO2_DELAY_WINDOWS; i++)
        one_way_delay = lesser(one_way_delay, seconds_of(estimator, estimator->fastest[i]));
    const struct line card = {estimator->position,
                              line_at(arrival, estimator->position) - one_way_delay, arrival.slope};
    return (struct source_clock){timeline, card, .wall_offset = estimator->wall_offset};
}
