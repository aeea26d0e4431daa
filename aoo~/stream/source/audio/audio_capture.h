/* The audio thread's part of a source. It measures the sound card's clock, cuts the input into
 * chunks for the capture queue, and says when the network thread needs waking. */
#pragma once

#include "stream/source/shared/source_shared.h"
#include "time/card_clock.h"

struct audio_capture {
    struct source_shared *shared;
    struct card_clock clock;
    bool is_prepared;
    int channels, max_frames;

    /* What audio_capture_wants_input() has said since the last audio_capture_process(). */
    enum { CAPTURE_NOT_ASKED, CAPTURE_WANTED, CAPTURE_NOT_WANTED } answer;

    /* The longest call in the current period and in the one before; max_frames may be far more. */
    int longest_frames[2];
    int64_t loud_frame;               /* where the last chunk that passed the gate ends */
    uint64_t timed_commands_finished; /* the shared count, as read at the end of the last call */
};

/* These three are called by the control thread, and must not overlap with the other two. Before
 * audio_capture_prepare(), the queue has to be resized for that many channels. */
void audio_capture_init(struct audio_capture *capture, struct source_shared *shared, int rate_hz);
void audio_capture_prepare(struct audio_capture *capture, int rate_hz, int channels,
                           int max_frames);
void audio_capture_unprepare(struct audio_capture *capture);

/* See source_wants_audio() and source_capture(). */
bool audio_capture_wants_input(struct audio_capture *capture);
bool audio_capture_process(struct audio_capture *capture, struct planes input, int frames,
                           double now);
