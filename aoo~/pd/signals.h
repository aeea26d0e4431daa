/* Pd's signal vectors as floats, on Pd with and without multichannel signals. */
#pragma once

#include "aoo_tilde.h"

#include <m_pd.h>
#include <stdbool.h>

/* Begins as all zeros. */
struct signals {
    int channels, frames;
    t_sample *vectors[AOOT_MAX_CHANNELS];

    /* Pd's own memory, where that has the right shape; else parts of `copy`. */
    float *floats[AOOT_MAX_CHANNELS];
    bool is_copied;
    float *copy;
    size_t copy_capacity;
};

/* Finds out what this Pd can do. Before any other call. */
void signals_setup(void);

/* Whether the Pd that runs has multichannel signals, whichever this was compiled for. */
bool signals_can_be_multichannel(void);

/* The flags of a class that uses the two functions below. */
int signals_class_flags(void);

int signals_count_channels(const t_signal *signal);

/* Only from Pd 0.54-1 on: see overlap.h. */
int signals_overlap(const t_signal *signal);

/* Call it in `dsp` for every signal outlet, before looking at that signal. */
void signals_make_output(t_signal **signal, int channels);

/* Takes the channels of `pd_signals[0]` if `is_multichannel`, else one of each signal. Their
 * floats lie one behind the other. False without memory. */
bool signals_bind(struct signals *signals, t_signal **pd_signals, int channels, int frames,
                  bool is_multichannel);

/* The same, where the channels may lie apart, which spares a copy. */
bool signals_bind_apart(struct signals *signals, t_signal **pd_signals, int channels, int frames,
                        bool is_multichannel);
void signals_destroy(struct signals *signals);

/* From Pd to the floats, and back. Both are real-time safe. */
void signals_read(const struct signals *signals);
void signals_write(const struct signals *signals);

/* The object in the words that `dsp_add(perform, 1, object)` brings to a perform routine. */
static inline void *object_of_perform(const t_int *words)
{
    return (void *)words[1]; // NOLINT(performance-no-int-to-ptr)
}
