/* Plays a scenario in a world of its own: the chord goes from one host to another, without
 * concealment, and each fault comes at its time. */
#pragma once

#include "support/scenario.h"

#define RUN_STEP_SECONDS 0.02

enum { TAPED_PACKETS = 512 };

struct taped_packet {
    struct host *from;
    struct packet packet;
};

struct scenario_run {
    const struct scenario *scenario;
    struct world *world;
    struct host *hosts[2];
    struct mic *mic; /* either is NULL while it restarts */
    struct speaker *speaker;

    /* As the faults have left them. */
    struct format format;
    struct sink_settings settings;
    double delay_ms;
    int keys[2];

    int blocks_to_drop; /* set it, and so many new blocks lose a packet */
    int problems;       /* that either end has reported; the last one's text: */
    char problem[200];

    /* The run's own. */
    enum { FAULT_AWAITED, FAULT_ACTIVE, FAULT_OVER } states[MAX_FAULTS];
    int read_events[2];
    int32_t newest_seq;
    bool is_calm; /* no new stream is to come, so highest_seq can be kept */
    int32_t highest_seq;
    bool is_replaying;
    int tape_count, tape_place;
    double taped_at;
    struct taped_packet tape[TAPED_PACKETS];
};

struct scenario_run *scenario_run_create(const struct scenario *scenario);
void scenario_run_destroy(struct scenario_run *run);

/* Runs for RUN_STEP_SECONDS. */
void scenario_run_step(struct scenario_run *run);
