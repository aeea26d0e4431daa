/* The flags that say when a sink plays what it gets. */
#pragma once

#include "aoo_tilde.h"
#include "program/aoo/flags.h"

/* Begins as all zeros. */
struct playout_flags {
    struct latency_flag {
        bool is_given, is_auto;
        double least_ms, most_ms; /* a fixed latency is the first */
    } latency;
    int sync;
    double offset_ms;
    bool is_exact;
};

extern const struct flag PLAYOUT_FLAGS[]; /* --latency, --sync, --offset, --exact */

/* The sink's buffer gets `spare_ms` beyond the latency. Reports any failure. */
bool playout_flags_apply(const struct playout_flags *flags, aoot_object *sink, double spare_ms);
