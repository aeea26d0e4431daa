/* When a stream is to sound. The network thread works it out and posts it; the audio thread reads
 * the latest, and neither waits. */
#pragma once

#include "time/line.h"

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

struct schedule {
    bool is_known;
    struct line output;    /* from position to our time */
    double buffer_seconds; /* how long the fastest packets wait */
    bool must_not_be_early;
    int64_t end_frame; /* INT64_MAX while the stream goes on */
    bool is_cut;

    struct line captured; /* from position to the source's wall clock */
    double wall_offset;   /* ours */
    double stamp_seconds; /* 0 if there are no time reports */
};

/* A triple buffer: each side has a copy of its own, and swaps it for the third. */
struct schedule_box {
    struct schedule copies[3];
    unsigned writing, reading;
    atomic_uint spare;
};

void schedule_box_init(struct schedule_box *box);
void schedule_box_post(struct schedule_box *box, const struct schedule *schedule);

/* Valid until the next call. */
const struct schedule *schedule_box_read(struct schedule_box *box);
