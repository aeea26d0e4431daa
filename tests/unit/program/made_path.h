/* Traces of paths whose truth is known, for the tests of `aoo check`. */
#pragma once

#include "base/numbers.h"
#include "program/aoo/check/advice.h"
#include "support/check.h"

static const struct check_load STEREO_LOAD = {.format = {AOOT_CODEC_PCM, 2, 64, 48000, 4, 0}};
static const double MADE_BLOCK_SECONDS = 64.0 / 48000, MADE_CLOCK_SECONDS = 5000;

/* A zero stands for none of that. */
struct made_path {
    double seconds; /* 30 */
    double jitter_ms, drift_ppm;
    double loss, burst_packets;
    int every_lost; /* such as each fifth packet */
    double stall_ms, stall_every, stall_growth_ms;
    double outage_ms; /* at second 5 */
    double queue_ms, queue_from, queue_seconds;
    struct own_stalls sender, receiver; /* the receiver's are timed from MADE_CLOCK_SECONDS */
};

static inline double made_chance(uint64_t *random)
{
    return random_int31(random) / 2147483648.0;
}

static inline double after_stalls(const struct own_stalls *stalls, double time)
{
    for (int i = 0; i < stalls->count; i++) {
        const struct own_stall stall = stalls->listed[i];
        if (time >= stall.at && time < stall.at + stall.seconds) return stall.at + stall.seconds;
    }
    return time;
}

static inline double made_arrival(const struct made_path *path, double sent, uint64_t *random)
{
    double time = after_stalls(&path->sender, sent);
    if (path->stall_ms > 0 && time > 2) {
        const double number = floor((time - 2) / path->stall_every);
        const double ms = path->stall_ms + number * path->stall_growth_ms;
        time = greater(time, 2 + number * path->stall_every + ms / 1e3);
    }
    if (path->queue_ms > 0)
        time += path->queue_ms / 1e3 * clamp((sent - path->queue_from) / path->queue_seconds, 0, 1);
    time += 0.02 + path->jitter_ms / 1e3 * made_chance(random);
    return after_stalls(&path->receiver, MADE_CLOCK_SECONDS + time / (1 + path->drift_ppm / 1e6));
}

static inline struct packet_trace made_trace(const struct made_path *path)
{
    const double seconds = path->seconds > 0 ? path->seconds : 30;
    const double burst = greater(path->burst_packets, 1 / (1 - path->loss));
    struct packet_trace trace = {0};
    packet_trace_begin(&trace, MADE_BLOCK_SECONDS, seconds);
    uint64_t random = 7;
    bool is_lost = false;
    for (int block = 0; block < (int)(seconds / MADE_BLOCK_SECONDS); block++) {
        const double sent = (block + 1) * MADE_BLOCK_SECONDS;
        is_lost = made_chance(&random) <
                  (is_lost ? 1 - 1 / burst : path->loss / (burst * (1 - path->loss)));
        const bool is_out = sent > 5 && sent < 5 + path->outage_ms / 1e3;
        if (is_lost || is_out || (path->every_lost && block % path->every_lost == 1)) continue;
        const double arrival[] = {block, 0, 1, 512, 77 + sent, made_arrival(path, sent, &random)};
        assert_true(packet_trace_add(&trace, arrival));
    }
    packet_trace_end(&trace, seconds);
    packet_trace_discount(&trace, &path->sender, &path->receiver);
    return trace;
}

/* The round trip rises as the path's queue does. */
static inline struct path_findings findings_of_made(const struct made_path *path,
                                                    struct packet_trace *trace)
{
    struct path_findings findings;
    *trace = made_trace(path);
    assert_true(path_findings_of(trace, 0.75 * path->queue_ms / 1e3, &findings));
    return findings;
}
