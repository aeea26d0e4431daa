#include "time/queue_meter.h"

#include "base/numbers.h"

/* The least lateness is taken over spans of this length. They are short, since a small buffer runs
 * dry within a tenth of a second. */
static const double SPAN_SECONDS = 0.03;

/* Each rise of the latency is heard as a gap, so the forecast covers the next seconds. It is
 * limited to a multiple of the queue so far, which may only be jitter. */
static const double FORECAST_SECONDS = 2, FORECAST_FACTOR = 12, LONGEST_FORECAST_SECONDS = 0.2;

/* If the queue outgrows a forecast within this time, the next one is this many times as long. */
static const double SAME_QUEUE_SECONDS = 5, ESCALATION = 4;

/* A queue counts as growing for this long after it was last seen to, since jitter hides the growth
 * in some spans. */
static const double GROWING_SECONDS = 0.2;

/* Under jitter, the fastest of a span's packets is somewhat late by chance. A rise has to exceed
 * the span's spread times n / (blocks + n), with this n. */
enum { CHANCE_BLOCKS = 3 };

static void end_span(struct queue_meter *meter, double now)
{
    double *floors = meter->floors;
    for (int i = QUEUE_METER_SPANS - 1; i > 0; i--) floors[i] = floors[i - 1];
    floors[0] = meter->span_floor;

    /* A longer route raises the floor once, but a queue raises it in every span. */
    const double rise = lesser(floors[0] - floors[1], floors[1] - floors[2]);

    const double chance = CHANCE_BLOCKS * (meter->span_peak - meter->span_floor) /
                          (meter->span_blocks + CHANCE_BLOCKS);
    if (rise > chance) {
        meter->growth = rise / (now - meter->span_began);
        meter->grew_at = now;
    }
    meter->span_blocks = 0;
}

void queue_meter_feed(struct queue_meter *meter, double lateness, double now)
{
    if (meter->span_blocks > 0 && now >= meter->span_began + SPAN_SECONDS) end_span(meter, now);
    if (meter->span_blocks++ == 0) {
        meter->span_began = now;
        meter->span_floor = meter->span_peak = lateness;
    }
    meter->span_floor = lesser(meter->span_floor, lateness);
    meter->span_peak = greater(meter->span_peak, lateness);
}

void queue_meter_shift(struct queue_meter *meter, double seconds)
{
    for (int i = 0; i < QUEUE_METER_SPANS; i++) meter->floors[i] -= seconds;
    meter->span_floor -= seconds;
    meter->span_peak -= seconds;
}

double queue_meter_forecast(struct queue_meter *meter, double block_seconds, double now)
{
    /* A delay of less than a block may only be its wait for a callback of the sound card. */
    if (meter->floors[0] < block_seconds) return 0;
    if (meter->growth == 0 || now > meter->grew_at + GROWING_SECONDS) return 0;
    double forecast = lesser(FORECAST_SECONDS * meter->growth, FORECAST_FACTOR * meter->floors[0]);
    if (now < meter->forecast_at + SAME_QUEUE_SECONDS)
        forecast = greater(forecast, ESCALATION * meter->forecast_seconds);
    meter->forecast_at = now;
    return meter->forecast_seconds = clamp(forecast, 0, LONGEST_FORECAST_SECONDS);
}
