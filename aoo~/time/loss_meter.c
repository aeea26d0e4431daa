#include "time/loss_meter.h"

#include "base/numbers.h"

static const double MEMORY_SECONDS = 20;

/* One in that time is left to concealment. */
static const double TOLERATED_LOSSES_A_SECOND = 1.0 / 30;

/* Fewer, or all within a second, may be one accident: an outage, or new jitter taken for loss. */
static const double LEAST_LOSSES = 3.5, LEAST_LASTING_SECONDS = 1;

/* Near its deadline a block is asked for several times in a round trip, so more gain nothing. */
static const double MOST_TRIES = 4;

void loss_meter_count(struct loss_meter *meter, double block_seconds)
{
    const double kept = 1 - lesser(block_seconds / MEMORY_SECONDS, 1);
    meter->losses = meter->losses > 0.5 ? kept * meter->losses : 0;
    meter->since_first_seconds = meter->losses > 0 ? meter->since_first_seconds + block_seconds : 0;
    meter->blocks = kept * meter->blocks + 1;
    meter->seconds = kept * meter->seconds + block_seconds;
}

void loss_meter_note_loss(struct loss_meter *meter, double position, double block_seconds)
{
    meter->losses += fabs(position - meter->last_position) > 1.5 * block_seconds;
    meter->last_position = position;
    meter->is_lasting = meter->since_first_seconds > LEAST_LASTING_SECONDS;
}

double loss_meter_round_trips(const struct loss_meter *meter)
{
    if (meter->losses < LEAST_LOSSES || !meter->is_lasting) return 0;

    /* A try fails if the request or the answer is lost. Half a trip more covers their jitter. */
    const double failure = lesser(2 * meter->losses / meter->blocks, 0.5);
    const double tries =
        log(TOLERATED_LOSSES_A_SECOND * meter->seconds / meter->losses) / log(failure);
    return clamp(tries, 1, MOST_TRIES) + 0.5;
}
