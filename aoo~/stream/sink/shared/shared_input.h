/* What the threads share of one input of the mixer. An input carries all streams of one source.
 *
 * The network thread allocates it and posts `add_command`, and later `end_command`. When the input
 * has faded out, `end_command` comes back and the network thread frees it. It comes back from the
 * control thread if the host was ever told of the source, and else from the audio thread. */
#pragma once

#include "stream/sink/shared/mixer_command.h"

#include <stdint.h>

/* Written by the audio thread, for the other two. Each figure stands by itself. */
struct input_meters {
    _Atomic int64_t played_blocks, dropped_blocks;
    _Atomic int64_t behind_microseconds; /* by how much it plays later than its schedule says */

    /* As they were at the end of the last sink_render(). */
    _Atomic double buffered_seconds; /* of audio that has arrived and is yet to be played */
    _Atomic double buffer_seconds;   /* the most that its schedules mean to buffer */
    _Atomic int sent_outlet;         /* the first outlet that the sounding stream asks for */
    _Atomic int route;               /* as in sink_set_route() */
    atomic_bool is_sounding, is_muted, has_only_zeros, is_ending;
};

struct shared_input {
    struct mixer_command add_command; /* its `endpoint` is the source's first address */
    struct mixer_command end_command;
    struct input_meters meters;
    _Atomic double heard_at; /* when the source last sent anything; kept only for a recorder */

    struct mpsc_queue new_cues;        /* EVENT_CUEs, from the network thread to the audio thread */
    _Atomic int64_t waiting_cue_bytes; /* of the cues that the control thread has yet to get */
    struct fifo leftover_cues;         /* which the audio thread leaves behind, to be freed */

    /* Its entry in the control thread's list of sources. */
    struct shared_input *next_listed;
    struct endpoint listed_endpoint;

    max_align_t audio_state[]; /* zeroed memory for the audio thread's struct mixer_input */
};
