/* Detects a queue that grows on a path, by the fastest packets coming later and later, and
 * forecasts its growth. Part of the automatic latency, on the network thread. */
#pragma once

enum { QUEUE_METER_SPANS = 3 };

/* Begins as all zeros. */
struct queue_meter {
    double floors[QUEUE_METER_SPANS]; /* the least lateness of each recent span, newest first */
    double growth;                    /* in seconds a second */
    double grew_at;
    double forecast_seconds, forecast_at; /* the last forecast */
    double span_floor, span_peak, span_began;
    int span_blocks;
};

void queue_meter_feed(struct queue_meter *meter, double lateness, double now);

/* The arrival line has moved later by `seconds`, so all lateness is less by that. */
void queue_meter_shift(struct queue_meter *meter, double seconds);

/* The buffer has proved too short. Returns how much more the queue is likely to grow soon, or 0 if
 * it is not growing. */
double queue_meter_forecast(struct queue_meter *meter, double block_seconds, double now);
