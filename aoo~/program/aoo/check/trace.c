#include "program/aoo/check/trace.h"

#include <math.h>
#include <stdlib.h>

/* A source that stops may leave this much unsent, besides two blocks. */
static const double UNSENT_SECONDS = 0.02;

/* After a stall, a machine takes a moment to catch up. */
static const double CATCH_UP_SECONDS = 2e-3, CATCH_UP_SHARE = 0.1;

static const double MAX_DELAY_SECONDS = 100;
enum { MAX_BLOCK_FRAGMENTS = 16384 };

int own_stalls_listed(const struct own_stalls *stalls)
{
    return stalls->count < MAX_OWN_STALLS ? stalls->count : MAX_OWN_STALLS;
}

void own_stalls_add(struct own_stalls *stalls, double at, double seconds)
{
    struct own_stall *place = stalls->listed;
    if (stalls->count < MAX_OWN_STALLS) {
        place += stalls->count;
    } else {
        for (int i = 1; i < MAX_OWN_STALLS; i++)
            if (stalls->listed[i].seconds < place->seconds) place = &stalls->listed[i];
    }
    if (stalls->count++ < MAX_OWN_STALLS || seconds > place->seconds)
        *place = (struct own_stall){at, seconds};
}

double own_stalls_longest_seconds(const struct own_stalls *stalls)
{
    double longest = 0;
    for (int i = 0; i < own_stalls_listed(stalls); i++)
        longest = fmax(longest, stalls->listed[i].seconds);
    return longest;
}

void packet_trace_release(struct packet_trace *trace)
{
    free(trace->delays);
    *trace = (struct packet_trace){0};
}

void packet_trace_begin(struct packet_trace *trace, double block_seconds, double most_seconds)
{
    packet_trace_release(trace);
    trace->block_seconds = block_seconds;
    trace->most_seconds = most_seconds;
}

static bool take_first(struct packet_trace *trace, const double *arrival)
{
    const double fragments = arrival[AOOT_ARRIVAL_FRAGMENTS];
    const double blocks = ceil(trace->most_seconds / trace->block_seconds);
    const double capacity = fmin(blocks, floor(MAX_CHECK_PACKETS / fragments)) * fragments;
    trace->delays = malloc((size_t)capacity * sizeof *trace->delays);
    if (!trace->delays) return false;
    trace->capacity = (int)capacity;
    trace->fragments = (int)fragments;
    for (int i = 0; i < trace->capacity; i++) trace->delays[i] = NAN;

    const double sent = arrival[AOOT_ARRIVAL_BLOCK] * trace->block_seconds;
    trace->first_ready = arrival[AOOT_ARRIVAL_READY] - sent;
    trace->earliest_time = arrival[AOOT_ARRIVAL_TIME];
    trace->first_time = trace->earliest_time - sent;
    return true;
}

bool packet_trace_add(struct packet_trace *trace, const double *arrival)
{
    const double fragment = arrival[AOOT_ARRIVAL_FRAGMENT];
    const double fragments = arrival[AOOT_ARRIVAL_FRAGMENTS];
    if (!(fragment >= 0 && fragment < fragments && fragments <= MAX_BLOCK_FRAGMENTS)) return true;
    if (!trace->delays && !take_first(trace, arrival)) return false;

    /* By its time and not its number, which begins anew if the source cuts its stream. */
    const double sent = arrival[AOOT_ARRIVAL_READY] - trace->first_ready;
    const double first = round(sent / trace->block_seconds) * trace->fragments;
    const double delay = arrival[AOOT_ARRIVAL_TIME] - trace->first_time - sent;
    if (!(first >= 0 && first < trace->capacity && fabs(delay) < MAX_DELAY_SECONDS)) return true;
    trace->bytes += arrival[AOOT_ARRIVAL_BYTES] + PACKET_HEADER_BYTES;
    trace->latest_time = arrival[AOOT_ARRIVAL_TIME];

    /* The blocks of Opus vary in size. The last packet of a short one stands for the rest. */
    const int end = fragment == fragments - 1 ? trace->fragments : (int)fragment + 1;
    float *block = trace->delays + (int)first;
    for (int i = (int)fragment; i < end && i < trace->fragments; i++)
        if (isnan(block[i])) block[i] = (float)delay;
    if (first >= trace->count) trace->count = (int)first + trace->fragments;
    return true;
}

void packet_trace_end(struct packet_trace *trace, double sent_seconds)
{
    const double blocks = floor((sent_seconds - UNSENT_SECONDS) / trace->block_seconds) - 2;
    trace->count = (int)fmax(trace->count, fmin(blocks * trace->fragments, trace->capacity));
}

/* A packet that was held by the stall gets the delay of the last one that was not, or if the
 * network has held it for longer, that much. */
static void discount(struct packet_trace *trace, struct own_stall stall, bool is_of_sender)
{
    const double slack = CATCH_UP_SECONDS + CATCH_UP_SHARE * stall.seconds;
    const double end = stall.at + stall.seconds + slack;
    float before = -INFINITY;
    for (int i = 0; i < trace->count; i++) {
        float *delay = &trace->delays[i];
        const double sent = packet_trace_sent(trace, i);
        if (isnan(*delay)) continue;
        const double time =
            is_of_sender ? sent + trace->block_seconds : trace->first_time + sent + *delay;
        if (time < stall.at - CATCH_UP_SECONDS || time > end) {
            before = *delay;
        } else if (before > -INFINITY) {
            const double held = is_of_sender ? end - time : time - stall.at + CATCH_UP_SECONDS;
            *delay = fminf(*delay, fmaxf(*delay - (float)held, before));
        }
    }
}

void packet_trace_discount(struct packet_trace *trace, const struct own_stalls *sender,
                           const struct own_stalls *receiver)
{
    for (int i = 0; i < own_stalls_listed(receiver); i++)
        discount(trace, receiver->listed[i], false);
    for (int i = 0; i < own_stalls_listed(sender); i++) discount(trace, sender->listed[i], true);
}
