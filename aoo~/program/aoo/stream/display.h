/* Shows how a stream is doing: the status line with its meters, and the levels as JSON. For the
 * main thread. */
#pragma once

#include "program/aoo/audio/audio_link.h"
#include "program/aoo/stream/far_ends.h"

/* Begins as all zeros. */
struct display {
    double next_frame_seconds, next_json_seconds;
    double shown_db[AOOT_MAX_CHANNELS]; /* above the meter's floor; it falls slowly */
    float peaks[AOOT_MAX_CHANNELS];     /* since the last JSON */
};

struct display_state {
    double seconds, total_seconds; /* the latter is 0 unless there is an end */
    const char *remark;            /* in place of the figures, or NULL */
};

/* Whether anyone sees the levels. */
bool display_needs_meters(void);

/* For each round of the control loop. */
void display_update(struct display *display, struct audio_link *link,
                    const struct far_end_list *far_ends, struct display_state state);
