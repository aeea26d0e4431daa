#include "pd/signals.h"

#include "pd/platform.h"

#include <stdlib.h>
#include <string.h>

/* Pd 0.54 brought this function, a class flag and two fields of t_signal. All are spelled out
 * here, so that one binary serves every Pd. */
typedef void output_maker(t_signal **signal, int channels);

enum { MULTICHANNEL_CLASS = 0x10 };

struct multichannel_signal {
    int length;
    t_sample *samples;
    t_float rate_hz;
    int channels;
    int overlap;
};

#ifdef CLASS_MULTICHANNEL
_Static_assert(CLASS_MULTICHANNEL == MULTICHANNEL_CLASS, "Pd's class flags have changed");
_Static_assert(offsetof(t_signal, s_nchans) == offsetof(struct multichannel_signal, channels),
               "Pd's t_signal has changed");
_Static_assert(offsetof(t_signal, s_overlap) == offsetof(struct multichannel_signal, overlap),
               "Pd's t_signal has changed");
#endif

/* NULL where Pd lacks it. */
static output_maker *set_multichannel_output;

void signals_setup(void)
{
    set_multichannel_output =
        (output_maker *)linkage_find("signal_setmultiout", (any_function *)dsp_addv);
}

bool signals_can_be_multichannel(void)
{
    return set_multichannel_output != NULL;
}

int signals_class_flags(void)
{
    return signals_can_be_multichannel() ? MULTICHANNEL_CLASS : CLASS_DEFAULT;
}

static struct multichannel_signal head_of(const t_signal *signal)
{
    struct multichannel_signal head = {.channels = 1, .overlap = 1};
    if (signals_can_be_multichannel()) memcpy(&head, signal, sizeof head);
    return head;
}

int signals_count_channels(const t_signal *signal)
{
    return head_of(signal).channels;
}

int signals_overlap(const t_signal *signal)
{
    return head_of(signal).overlap;
}

void signals_make_output(t_signal **signal, int channels)
{
    if (signals_can_be_multichannel()) set_multichannel_output(signal, channels);
}

static bool reserve_copy(struct signals *signals, size_t samples)
{
    if (samples <= signals->copy_capacity) return true;
    free(signals->copy);
    signals->copy = calloc(samples, sizeof(float));
    signals->copy_capacity = signals->copy ? samples : 0;
    return signals->copy != NULL;
}

static bool bind_floats(struct signals *signals, t_signal **pd_signals, int channels, int frames,
                        bool is_multichannel, bool may_lie_apart)
{
    const size_t stride = (size_t)frames;
    signals->channels = channels;
    signals->frames = frames;
    signals->is_copied = PD_FLOATSIZE != 32 || !(may_lie_apart || is_multichannel || channels == 1);
    if (signals->is_copied &&
        !reserve_copy(signals, (size_t)(channels > 0 ? channels : 1) * stride))
        return false;

    signals->floats[0] = signals->copy;
    for (int c = 0; c < channels; c++) {
        const size_t start = (size_t)c * stride;
        signals->vectors[c] = is_multichannel ? pd_signals[0]->s_vec + start : pd_signals[c]->s_vec;
        signals->floats[c] =
            signals->is_copied ? signals->copy + start : (void *)signals->vectors[c];
    }
    return true;
}

bool signals_bind(struct signals *signals, t_signal **pd_signals, int channels, int frames,
                  bool is_multichannel)
{
    return bind_floats(signals, pd_signals, channels, frames, is_multichannel, false);
}

bool signals_bind_apart(struct signals *signals, t_signal **pd_signals, int channels, int frames,
                        bool is_multichannel)
{
    return bind_floats(signals, pd_signals, channels, frames, is_multichannel, true);
}

void signals_destroy(struct signals *signals)
{
    free(signals->copy);
}

void signals_read(const struct signals *signals)
{
    if (!signals->is_copied) return;
    for (int c = 0; c < signals->channels; c++) {
        const t_sample *restrict from = signals->vectors[c];
        float *restrict to = signals->floats[c];
#if PD_FLOATSIZE == 32
        memcpy(to, from, (size_t)signals->frames * sizeof *to);
#else
        for (int i = 0; i < signals->frames; i++) to[i] = (float)from[i];
#endif
    }
}

void signals_write(const struct signals *signals)
{
    if (!signals->is_copied) return;
    for (int c = 0; c < signals->channels; c++) {
        const float *restrict from = signals->floats[c];
        t_sample *restrict to = signals->vectors[c];
#if PD_FLOATSIZE == 32
        memcpy(to, from, (size_t)signals->frames * sizeof *to);
#else
        for (int i = 0; i < signals->frames; i++) to[i] = from[i];
#endif
    }
}
