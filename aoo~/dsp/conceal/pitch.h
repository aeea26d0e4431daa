/* Pitch detection for predictor.c: finds the lag at which the latest audio best repeats earlier
 * audio. Stateless; audio thread. */
#pragma once

struct pitch {
    int period_frames; /* at most 3/8 of the history */
    float gain;        /* how strongly to repeat that period, from 0 to 1 */
};

/* Looks at the `history_frames` before `end`, a multiple of 128. */
struct pitch pitch_find(const float *end, int history_frames);
