/* The queues and figures by which a sink's three threads reach each other. The code in audio/,
 * network/ and control/ is given this struct, and knows nothing else of the other two. */
#pragma once

#include "stream/sink.h"
#include "stream/sink/shared/report_ring.h"

/* What the host is told when it has left its events untaken for so long that some were dropped. */
#define EVENTS_LOST_TEXT "some events were lost, since they were not taken in time"

/* Begins as all zeros, but for the two sizes. */
struct sink_shared {
    /* How much `audio_state` to allocate behind a shared_input and a shared_player. Constant. */
    size_t input_state_bytes, player_state_bytes;

    /* As sink_begin_take() has set them. Constant while the sink is on a port. */
    bool is_recording, is_exact;

    /* From control to network: struct sink_command. */
    struct mpsc_queue commands;

    /* From network to control: struct event. */
    struct mpsc_queue events;

    /* From network to audio, and back to be freed: struct mixer_command. */
    struct mpsc_queue mixer_commands, returns;
    struct mpsc_queue recorder_commands; /* where they go first in a sink that records */

    /* Counts of the commands for which mixer_command_names_source() holds: how many the network
     * thread has posted, and how many the audio thread has reported. While they differ, `events`
     * may tell of a source whose EVENT_ADD is yet to come. */
    _Atomic uint64_t posted_namings, reported_namings;

    /* From control to audio. */
    struct mpsc_queue changed_mix_settings; /* struct mix_setting */
    _Atomic uint64_t posted_mix_serial;     /* of the last change to any of them */
    _Atomic enum mix_mode mix_mode;
    _Atomic double dll_bandwidth_hz;

    /* From audio to control. */
    _Atomic uint64_t applied_mix_serial; /* the inputs' meters show all changes up to this one */
    _Atomic int64_t rendered_frames;
    _Atomic double card_slope;          /* of the line that the sink plays by */
    _Atomic double measured_card_slope; /* also where that is too far off for the line to follow */
    atomic_bool card_has_wrong_rate;    /* the control thread reports it, and clears it */
    struct report_ring reports;
};
