/* The gains and routes that the host has set, by source. For the control thread;
 * shared/mix_setting.h says how each reaches the audio thread. */
#pragma once

#include "stream/sink/shared/mix_setting.h"
#include "stream/sink/shared/sink_shared.h"

/* A host may set them for sources that never come, so their number has to be bounded. */
enum { MAX_MIX_SETTINGS = 16 * MAX_FAR_ENDS };

/* Begins as all zeros, but for `shared`. */
struct mix_settings {
    struct sink_shared *shared;
    struct mix_setting **all; /* oldest first */
    int count;
    uint64_t last_serial;
};

/* Only once the audio thread has stopped for good. */
void mix_settings_release(struct mix_settings *settings);

/* These return false without memory or room. */
bool mix_settings_set_gain(struct mix_settings *settings, const struct endpoint *source,
                           float gain);
bool mix_settings_set_route(struct mix_settings *settings, const struct endpoint *source,
                            int route);

/* Copies up to `capacity` of the settings that the inputs' meters may not show yet. Returns how
 * many there are, which can only fall until the next change. */
int mix_settings_list_pending(struct mix_settings *settings, struct pending_mix_setting *pending,
                              int capacity);
