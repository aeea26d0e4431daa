#include "program/aoo/check/findings.h"

#include "program/aoo/check/floor.h"

#include <math.h>
#include <stdlib.h>

const double DELAY_BIN_ENDS_MS[DELAY_BINS - 1] = {0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500};

enum { OUTAGE_PACKETS = 16 };
static const double OUTAGE_SECONDS = 0.04;

/* Jitter is measured within groups of blocks that are too short for a queue to change much. */
enum { JITTER_GROUP_BLOCKS = 16, JITTER_BINS = 4000 };
static const double JITTER_BIN_SECONDS = 0.05e-3, JITTER_SHARE = 0.99;

/* What has not drained this long after its first packet came is a queue or a new route. */
static const double LEAST_STALL_SECONDS = 5e-3, DRAIN_SECONDS = 1, LONG_STALL_SHARE = 0.25;
enum { MAX_STALLS = 16384 };

/* A full queue drops packets at a steadier pace than chance would. */
static const double LOSS_SPAN_SECONDS = 0.25, STEADY_LOSS_RATIO = 0.4;
enum { LEAST_LOSS_SPANS = 8 };

static const double NARROW_LOSS = 0.005, HEAVY_LOSS = 0.25, STANDING_QUEUE_MS = 5;
static const double NARROW_GROWTH_MS = 10, RELIEVED_LOSS_SHARE = 0.7, RELIEVED_DEVIATIONS = 2.5;

bool packet_burst_is_outage(const struct packet_trace *trace, int packets)
{
    return packets >= OUTAGE_PACKETS && packet_trace_sent(trace, packets) >= OUTAGE_SECONDS;
}

static double loss_variance_ratio(const struct packet_trace *trace, double loss)
{
    const int span = packet_trace_span(trace, LOSS_SPAN_SECONDS), spans = trace->count / span;
    if (spans < LEAST_LOSS_SPANS || span * loss < 1) return 1;
    double squares = 0;
    for (int s = 0, before = 0; s < spans; s++) {
        int lost = 0;
        for (int i = s * span; i < (s + 1) * span; i++) lost += isnan(trace->delays[i]) != 0;
        if (s > 1) squares += (double)(lost - before) * (lost - before);
        before = lost;
    }
    return squares / (2 * (spans - 2)) / (span * loss * (1 - loss));
}

static void count_packets(const struct packet_trace *trace, struct path_findings *findings)
{
    double lost = 0, bursts = 0;
    for (int i = 0, burst = 0; i <= trace->count; i++) {
        if (i < trace->count && isnan(trace->delays[i])) {
            burst++;
            continue;
        }
        lost += burst;
        bursts += burst > 0;
        findings->outages += packet_burst_is_outage(trace, burst);
        findings->longest_burst_ms =
            fmax(findings->longest_burst_ms, 1e3 * burst * trace->block_seconds / trace->fragments);
        burst = 0;
        if (i == trace->count) break;

        const double ms = 1e3 * trace->delays[i];
        int bin = 0;
        while (bin < DELAY_BINS - 1 && ms >= DELAY_BIN_ENDS_MS[bin]) bin++;
        findings->histogram[bin]++;
        findings->most_delay_ms = fmax(findings->most_delay_ms, ms);
    }
    findings->loss = lost / trace->count;
    findings->mean_burst_packets = bursts > 0 ? lost / bursts : 0;
    findings->loss_variance_ratio = loss_variance_ratio(trace, findings->loss);
}

void packet_trace_holds(const struct packet_trace *trace, float *holds)
{
    double earliest = INFINITY, came = 0;
    for (int i = trace->count - 1; i >= 0; i--) {
        const double sent = packet_trace_sent(trace, i);
        if (!isnan(trace->delays[i])) {
            earliest = fmin(earliest, sent + trace->delays[i]);
            came = earliest - sent;
        }
        holds[i] = (float)came;
    }
}

/* The delay over the least of its group that this share of the packets keeps to. Those whose hold
 * is NAN are left out. */
static double spread_seconds(const struct packet_trace *trace, const float *holds, double share)
{
    const int group = JITTER_GROUP_BLOCKS * trace->fragments;
    int counts[JITTER_BINS] = {0}, total = 0;
    for (int first = 0; first < trace->count; first += group) {
        const int end = first + group < trace->count ? first + group : trace->count;
        float least = INFINITY;
        for (int i = first; i < end; i++) least = fminf(least, trace->delays[i]);
        for (int i = first; i < end; i++) {
            if (isnan(trace->delays[i]) || isnan(holds[i])) continue;
            counts[(int)fmin((trace->delays[i] - least) / JITTER_BIN_SECONDS, JITTER_BINS - 1)]++;
            total++;
        }
    }
    int bin = 0;
    for (int below = counts[0]; below < share * total; below += counts[bin]) bin++;
    return (bin + 1) * JITTER_BIN_SECONDS;
}

/* Returns the packet after the stall that begins at `first`, or `first` if it never drains. */
static int end_of_stall(const struct packet_trace *trace, const float *holds, int first,
                        double drained, double *peak)
{
    const double give_up_at = packet_trace_sent(trace, first) + holds[first] + DRAIN_SECONDS;
    int end = first;
    for (*peak = 0; end < trace->count && holds[end] > drained; end++) {
        const bool is_falling = holds[end] < *peak / 2;
        if (packet_trace_sent(trace, end) > give_up_at) return is_falling ? end : first;
        *peak = fmax(*peak, holds[end]);
    }
    return end;
}

/* Sets the holds of their packets to NAN. Returns how many `lengths` it has written. */
static int find_stalls(const struct packet_trace *trace, float *holds, float *lengths)
{
    /* The median is half of an even jitter. */
    const double least = fmax(LEAST_STALL_SECONDS, 2.5 * spread_seconds(trace, holds, 0.5));
    int count = 0;
    double before = holds[0];
    for (int i = 1; i < trace->count && count < MAX_STALLS; i++) {
        double peak = 0;
        const int end = holds[i] > before + least
                            ? end_of_stall(trace, holds, i, before + least / 2, &peak)
                            : i;
        if (end > i) lengths[count++] = (float)(peak - before);
        for (; i < end; i++) holds[i] = NAN;
        if (i < trace->count) before = holds[i];
    }
    return count;
}

static void count_stalls(const float *lengths, int count, struct path_findings *findings)
{
    findings->stalls = count;
    for (int i = 0; i < count; i++)
        findings->longest_stall_ms = fmax(findings->longest_stall_ms, 1e3 * lengths[i]);
    findings->shortest_long_stall_ms = findings->longest_stall_ms;
    for (int i = 0; i < count; i++) {
        if (1e3 * lengths[i] < LONG_STALL_SHARE * findings->longest_stall_ms) continue;
        findings->long_stalls++;
        findings->shortest_long_stall_ms = fmin(findings->shortest_long_stall_ms, 1e3 * lengths[i]);
    }
}

bool path_findings_of(struct packet_trace *trace, double trip_rise_seconds,
                      struct path_findings *findings)
{
    *findings = (struct path_findings){0};
    struct delay_floor floor;
    if (trace->count == 0 || !delay_floor_remove(trace, trip_rise_seconds, &floor)) return false;
    float *holds = calloc((size_t)trace->count + MAX_STALLS, sizeof *holds);
    if (!holds) return false;

    const double receiving = trace->latest_time - trace->earliest_time + trace->block_seconds;
    *findings = (struct path_findings){.seconds = packet_trace_sent(trace, trace->count),
                                       .packets = trace->count,
                                       .received_kbits = trace->bytes / 125 / receiving,
                                       .drift_ppm = -1e6 * floor.drift,
                                       .most_queue_ms = 1e3 * floor.most_queue_seconds,
                                       .usual_queue_ms = 1e3 * floor.usual_queue_seconds,
                                       .queue_growth_ms = 1e3 * floor.growth};
    count_packets(trace, findings);
    packet_trace_holds(trace, holds);
    float *lengths = holds + trace->count;
    count_stalls(lengths, find_stalls(trace, holds, lengths), findings);
    findings->jitter_ms = 1e3 * spread_seconds(trace, holds, JITTER_SHARE);
    free(holds);
    return true;
}

static bool overflows_queue(const struct path_findings *findings)
{
    return findings->queue_growth_ms > NARROW_GROWTH_MS;
}

bool path_seems_narrow(const struct path_findings *findings)
{
    const bool drops_steadily = findings->usual_queue_ms > STANDING_QUEUE_MS ||
                                findings->loss_variance_ratio < STEADY_LOSS_RATIO;
    return (findings->loss > NARROW_LOSS && drops_steadily) || findings->loss > HEAVY_LOSS ||
           overflows_queue(findings);
}

bool path_proves_narrow(const struct path_findings *large, const struct path_findings *small)
{
    /* By how much chance alone would make the smaller stream's loss differ. */
    const double burst = fmax(small->mean_burst_packets, 1);
    const double deviation = sqrt(large->loss * (2 * burst - 1) / small->packets);
    const bool loses_less = small->loss < RELIEVED_LOSS_SHARE * large->loss &&
                            small->loss < large->loss - RELIEVED_DEVIATIONS * deviation;
    return (large->loss > NARROW_LOSS && loses_less) ||
           (overflows_queue(large) && !overflows_queue(small));
}
