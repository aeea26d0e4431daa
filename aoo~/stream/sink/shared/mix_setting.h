/* The gain and route that the host has set for one source, which need not be there yet.
 *
 * The control thread allocates it and keeps it until the sink is destroyed. After each change it
 * queues the setting for the audio thread, unless it is still queued. So any number of changes take
 * no more memory, and the audio thread applies a setting to a new source by itself. */
#pragma once

#include "base/address.h"
#include "base/mpsc_queue.h"
#include "stream/sink/shared/triple_buffer.h"

#include <stdint.h>

struct mix_setting {
    struct link link;
    atomic_bool is_queued;

    /* Written by the control thread. */
    _Atomic float gain;
    _Atomic int route;
    _Atomic uint64_t serial; /* of its last change, among the changes to all settings of the sink */

    /* A setting follows a source that moves. The audio thread publishes the new address here. */
    struct endpoint published_sources[3];
    struct triple_buffer turns;

    /* Its entry in the mixer's list; the audio thread's, once the setting has been queued. */
    struct endpoint source;
    struct mix_setting *next_in_mixer;
    bool is_in_mixer;
};

/* A copy of a setting that the audio thread may not have applied yet. */
struct pending_mix_setting {
    struct endpoint source;
    float gain;
    int route;
    uint64_t serial;
};
