/* Sums a sink's inputs, one for each source, with the gain and route that the host has set. It is
 * run by the renderer, on the audio thread. */
#pragma once

#include "stream/sink/audio/mixer_input.h"
#include "stream/sink/shared/mix_setting.h"
#include "stream/sink/shared/sink_shared.h"

struct mixer {
    struct sink_shared *shared;
    struct mixer_input *inputs;   /* a list, oldest first */
    struct mix_setting *settings; /* a list, newest first */
    struct tick_budget budget;

    /* What has been taken from the other threads, and is acknowledged once it has been reported. */
    uint64_t taken_namings, taken_mix_serial;
    bool has_lost_reports;

    bool is_averaging; /* also while it ramps back from MIX_AVERAGE to MIX_SUM */
    struct ramp averages[MAX_CHANNELS];
    float scratch[MAX_CHANNELS * SLICE_FRAMES];
};

/* The mixer must be all zeros. */
void mixer_init(struct mixer *mixer, struct sink_shared *shared);

/* Takes new gains and routes from the control thread, and then the network thread's commands. */
void mixer_take_commands(struct mixer *mixer, int rate_hz);

/* Adds one slice of all inputs to the output. */
void mixer_render(struct mixer *mixer, const struct render_slice *slice, struct planes output,
                  int channels, enum mix_mode mode);

/* Silences all players at once, while the output has stopped or its clock is unsure. */
void mixer_suspend(struct mixer *mixer, bool drop_cues);

/* Updates the meters, reports what has changed, and lets go of the players and inputs that have
 * ended. What does not fit into the report ring is left for the next call. */
void mixer_report(struct mixer *mixer);
