/* Finds the duplicates that several paths bring: tells the first copy of a packet from those that
 * follow it by other paths. A packet that is sent n times on each path is first n times. For the
 * network thread. */
#pragma once

#include "base/bounds.h"

#include <stdbool.h>
#include <stdint.h>

/* A filter is an array of these, which begins as all zeros. Keys that are `count` apart displace
 * each other, and a displaced packet's next copy passes for a first. */
struct duplicate_entry {
    uint64_t key;
    double first_at;
    uint16_t copies[MAX_SINK_PATHS];
};

/* Returns whether this copy is a first. If not, `lag_seconds` is how long after that it came. */
bool duplicate_filter_note(struct duplicate_entry *entries, int count, uint64_t key, int path,
                           double now, double *lag_seconds);
