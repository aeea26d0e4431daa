#include "time/loss_meter.h"

#include "base/numbers.h"

/* The time constant with which the sums fade. Less than the given part of a loss is forgotten. */
static const double MEMORY_SECONDS = 20, FORGOTTEN_LOSSES = 0.5;

/* One loss in 30 s may be left to concealment. */
static const double TOLERATED_LOSSES_A_SECOND = 1.0 / 30;

/* Fewer losses than this, or all within a second, may be a single incident: an outage, or new
 * jitter that was taken for loss. */
static const double LEAST_LOSSES = 3.5, LEAST_LASTING_SECONDS = 1;

/* Near its deadline a block is asked for several times in each round trip, so more tries gain
 * nothing. The margin covers the jitter of requests and answers. */
static const double MOST_TRIES = 4, MARGIN_TRIPS = 0.5;

/* Lost blocks that are no further apart than this are neighbours, with room for rounding. */
static const double NEIGHBOUR_BLOCKS = 1.5;

/* Keeps the logarithm of the chance that a try fails away from 0. */
static const double MOST_FAILURE = 0.5;

void loss_meter_count(struct loss_meter *meter, double block_seconds)
{
    const double kept = 1 - lesser(block_seconds / MEMORY_SECONDS, 1);
    meter->losses = meter->losses > FORGOTTEN_LOSSES ? kept * meter->losses : 0;
    meter->since_first_seconds = meter->losses > 0 ? meter->since_first_seconds + block_seconds : 0;
    meter->blocks = kept * meter->blocks + 1;
    meter->seconds = kept * meter->seconds + block_seconds;
}

void loss_meter_note_loss(struct loss_meter *meter, double position, double block_seconds)
{
    meter->losses += fabs(position - meter->last_position) > NEIGHBOUR_BLOCKS * block_seconds;
    meter->last_position = position;
    meter->is_lasting = meter->since_first_seconds > LEAST_LASTING_SECONDS;
}

double loss_meter_round_trips(const struct loss_meter *meter)
{
    if (meter->losses < LEAST_LOSSES || !meter->is_lasting) return 0;

    /* A try fails if the request or the answer is lost. */
    const double failure = lesser(2 * meter->losses / meter->blocks, MOST_FAILURE);
    const double tries =
        log(TOLERATED_LOSSES_A_SECOND * meter->seconds / meter->losses) / log(failure);
    return clamp(tries, 1, MOST_TRIES) + MARGIN_TRIPS;
}
