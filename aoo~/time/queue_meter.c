#include "time/queue_meter.h"

#include "base/numbers.h"

/* Short, since a small buffer runs dry within a tenth of a second. */
static const double SPAN_SECONDS = 0.03;

/* Every step of the latency is a gap, so it allows for the next seconds; but for no more than a
 * multiple of the queue so far, which may only be jitter. */
static const double FORECAST_SECONDS = 2, FORECAST_FACTOR = 12, LONGEST_FORECAST_SECONDS = 0.2;

/* A forecast that the same queue outgrows is followed by a longer one. */
static const double SAME_QUEUE_SECONDS = 5, ESCALATION = 4;

/* Jitter hides the growth in some spans. */
static const double GROWING_SECONDS = 0.2;

static void end_span(struct queue_meter *meter, double now)
{
    double *floors = meter->floors;
    for (int i = QUEUE_METER_SPANS - 1; i > 0; i--) floors[i] = floors[i - 1];
    floors[0] = meter->span_floor;

    /* A longer route is one rise, and a queue is one in every span. */
    const double rise = lesser(floors[0] - floors[1], floors[1] - floors[2]);

    /* Under jitter, the fastest of a few packets is somewhat late by chance. */
    const double chance = 3 * (meter->span_peak - meter->span_floor) / (meter->span_blocks + 3);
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
    /* Up to its length, a block may only be waiting for the callbacks of its sound card. */
    if (meter->floors[0] < block_seconds) return 0;
    if (meter->growth == 0 || now > meter->grew_at + GROWING_SECONDS) return 0;
    double forecast = lesser(FORECAST_SECONDS * meter->growth, FORECAST_FACTOR * meter->floors[0]);
    if (now < meter->forecast_at + SAME_QUEUE_SECONDS)
        forecast = greater(forecast, ESCALATION * meter->forecast_seconds);
    meter->forecast_at = now;
    return meter->forecast_seconds = clamp(forecast, 0, LONGEST_FORECAST_SECONDS);
}
