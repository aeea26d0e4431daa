/* A stream and a few faults that befall it, all drawn from one seed. */
#pragma once

#include "support/world.h"

enum fault_kind {
    /* Of a sound card. A rate error, late callbacks and uneven calls stay for good. */
    FAULT_RATE_ERROR,
    FAULT_RATE_STEP,
    FAULT_RATE_WANDER,
    FAULT_LATE_CALLBACKS,
    FAULT_UNEVEN_CALLS,

    /* Of a host. */
    FAULT_XRUN,
    FAULT_AUDIO_STALL,
    FAULT_THREAD_STALL,
    FAULT_RESTART,

    /* Of the network. */
    FAULT_LINK_STALL,
    FAULT_LOSS,
    FAULT_BLACKOUT,
    FAULT_REORDERING,
    FAULT_DUPLICATES,
    FAULT_REPLAY,
    FAULT_QUEUE,
    FAULT_ROUTE,

    /* Of the patch. */
    FAULT_FORMAT,
    FAULT_LATENCY,
    FAULT_SYNC,
    FAULT_KEY,
    FAULT_KINDS,
};

enum end { AT_SOURCE, AT_SINK };
enum { MAX_FAULTS = 6, SCENARIO_KEYS = 3 /* the first is none */ };

struct fault {
    enum fault_kind kind;
    enum end end;
    double at, seconds;
    double amount; /* ppm, ms, a share or a choice; scenario_print() says which */
    struct format format;
    bool is_off;
};

struct scenario {
    uint64_t seed;
    enum dialect_id dialect;
    struct format format;
    struct host_plan hosts[2];
    struct conditions network;

    double latency_ms; /* enough for every format, route and card that is to come */
    bool auto_latency;
    enum sync_mode sync;
    int key;
    double fec_percent;
    bool adapt;

    int fault_count;
    struct fault faults[MAX_FAULTS];
};

struct scenario scenario_draw(uint64_t seed);

/* The list has commas between the numbers of faults, names of kinds, and "clocks" for all those of
 * a sound card. Nothing else about the scenario changes. False if a word is none of those. */
bool scenario_switch_off(struct scenario *scenario, const char *list);

void scenario_print(const struct scenario *scenario);

/* Of those that are not switched off. */
bool scenario_has(const struct scenario *scenario, enum fault_kind kind);
double scenario_calm_at(const struct scenario *scenario);

/* For how long a card holds audio back, with its latest callbacks. */
double card_burst_ms(const struct host_plan *plan);
