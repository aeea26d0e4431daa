#include "program/aoo/check/floor.h"

#include <math.h>
#include <stdlib.h>

/* Windows go by the time of arrival, so that all but the first of a stall's packets share one with
 * fresh packets. */
static const double WINDOW_SECONDS = 0.5;
enum { MAX_WINDOWS = 2048 };

/* Two crystals seldom differ by more than the first, and never by the second. */
static const double LIKELY_DRIFT = 200e-6, MAX_DRIFT = 5000e-6;

/* A slope is measured over this part of the trace, so a step spoils no more of the slopes. */
enum { SLOPE_PARTS = 6 };

static const double LEAST_GROWTH_SECONDS = 2e-3; /* in each quarter of the trace */

struct fastest_packet {
    double sent, delay;
};

struct windows {
    struct fastest_packet fastest[MAX_WINDOWS];
    double numbers[MAX_WINDOWS];
    int count;
};

static void find_fastest(const struct packet_trace *trace, struct windows *windows)
{
    struct fastest_packet *fastest = windows->fastest;
    for (int w = 0; w < MAX_WINDOWS; w++) fastest[w].delay = INFINITY;
    for (int i = 0; i < trace->count; i++) {
        const struct fastest_packet packet = {packet_trace_sent(trace, i), trace->delays[i]};
        if (isnan(packet.delay)) continue;
        const double window = (packet.sent + packet.delay) / WINDOW_SECONDS;
        const int w = (int)fmin(fmax(window, 0), MAX_WINDOWS - 1);
        if (packet.delay < fastest[w].delay) fastest[w] = packet;
    }
    windows->count = 0;
    for (int w = 0; w < MAX_WINDOWS; w++)
        if (fastest[w].delay < INFINITY) fastest[windows->count++] = fastest[w];
}

static int compare_numbers(const void *a, const void *b)
{
    const double x = *(const double *)a, y = *(const double *)b;
    return (x > y) - (x < y);
}

static double median(double *numbers, int count)
{
    qsort(numbers, (size_t)count, sizeof *numbers, compare_numbers);
    return count > 0 ? numbers[count / 2] : 0;
}

/* Drift adds to one direction what it takes from the other, and leaves the round trip alone. */
static double find_drift(struct windows *windows, double seconds, double trip_rise_seconds)
{
    const int apart = 1 + windows->count / SLOPE_PARTS;
    int count = 0;
    for (int w = apart; w < windows->count; w++) {
        const struct fastest_packet *a = &windows->fastest[w - apart], *b = &windows->fastest[w];
        if (b->sent > a->sent)
            windows->numbers[count++] = (b->delay - a->delay) / (b->sent - a->sent);
    }
    const double slope = median(windows->numbers, count);
    const bool shows_in_trip = trip_rise_seconds / (slope * seconds) > 0.25;
    if (fabs(slope) > MAX_DRIFT || (fabs(slope) > LIKELY_DRIFT && shows_in_trip)) return 0;
    return slope;
}

/* `queues` has one for each window. */
static double find_growth(const struct windows *windows, const double *queues, int count)
{
    const int last = count - 1;
    for (int quarter = 2; quarter <= 4; quarter++)
        if (queues[last * quarter / 4] < queues[last * (quarter - 1) / 4] + LEAST_GROWTH_SECONDS)
            return 0;
    const double seconds = windows->fastest[last].sent - windows->fastest[last / 2].sent;
    return seconds > 0 ? (queues[last] - queues[last / 2]) / seconds : 0;
}

static void measure_queue(struct windows *windows, struct delay_floor *floor)
{
    /* A window may end in the middle of a stall's packets, and the next one then cannot. */
    const int count = windows->count - 1;
    if (count < 1) return;
    double *queues = windows->numbers;
    for (int w = 0; w < count; w++) {
        queues[w] = fmin(windows->fastest[w].delay, windows->fastest[w + 1].delay);
        floor->most_queue_seconds = fmax(floor->most_queue_seconds, queues[w]);
    }
    floor->growth = find_growth(windows, queues, count);
    floor->usual_queue_seconds = median(queues, count);
}

bool delay_floor_remove(struct packet_trace *trace, double trip_rise_seconds,
                        struct delay_floor *floor)
{
    struct windows *windows = calloc(1, sizeof *windows);
    if (!windows) return false;
    find_fastest(trace, windows);
    *floor = (struct delay_floor){
        .drift = find_drift(windows, packet_trace_sent(trace, trace->count), trip_rise_seconds)};

    float least = INFINITY;
    for (int i = 0; i < trace->count; i++) {
        trace->delays[i] -= (float)(floor->drift * packet_trace_sent(trace, i));
        least = fminf(least, trace->delays[i]);
    }
    for (int i = 0; i < trace->count; i++) trace->delays[i] -= least;
    find_fastest(trace, windows);
    measure_queue(windows, floor);
    free(windows);
    return true;
}
