/* All that a source's three threads have in common. Each field is an atomic or a lock-free queue,
 * so none of the threads can hold up another. The groups say who writes and who reads. */
#pragma once

#include "base/mpsc_queue.h"
#include "stream/source/shared/capture_queue.h"

struct source_shared {
    /* From the audio thread, to the network thread and the control thread. */
    struct capture_queue queue;
    _Atomic int64_t captured_frames; /* their chunks, if they were wanted, are in the queue */
    _Atomic double card_slope;       /* the seconds that the card takes for a second of audio */
    atomic_bool has_wrong_rate;      /* the control thread reports that, and clears it */
    atomic_bool may_be_late;         /* see source_allow_late_input() */

    /* From the control thread to the audio thread, which clears the last two. */
    atomic_bool is_started;
    _Atomic uint64_t timed_commands_posted; /* starts, stops and cues */
    atomic_bool is_gated;
    _Atomic float gate_threshold;
    _Atomic double dll_bandwidth_hz;
    atomic_bool wants_clock_reset;
    atomic_bool has_new_commands; /* so the network thread needs waking */

    /* From the network thread to the audio thread. */
    _Atomic int64_t wake_frame;      /* it need not be woken until this much has been captured, */
    _Atomic int64_t gate_wake_frame; /* unless audio after this frame opens the gate */
    _Atomic uint64_t timed_commands_finished; /* so many need no more audio */

    /* Between the control thread and the network thread. */
    struct mpsc_queue commands; /* of struct source_command */
    struct mpsc_queue events;
    atomic_bool has_stream;
};
