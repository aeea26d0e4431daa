/* [aoo_limiter~]: a limiter in a Pd object. */
#include "base/bounds.h"
#include "dsp/limiter.h"
#include "pd/args.h"
#include "pd/classes.h"
#include "pd/signal_planes.h"

#include <math.h>

enum { LOWEST_CEILING_DB = -100 };

struct limiter_object {
    t_object pd;
    t_float left_scalar;
    int channels;
    struct signals input, output;
    struct limiter limiter;
};

static t_class *limiter_class;

static t_int *perform(t_int *words)
{
    struct limiter_object *self = object_of_perform(words);
    const int frames = self->input.frames;
    const struct planes input = signals_planes(&self->input),
                        output = signals_planes(&self->output);
    signals_read(&self->input);
    if (input.samples != output.samples) planes_copy(output, input, self->channels, frames);
    limiter_process(&self->limiter, output, self->channels, frames);
    signals_write(&self->output);
    return words + 2;
}

static void dsp(struct limiter_object *self, t_signal **signals)
{
    const int channels = self->channels, frames = signals[0]->s_n;
    limiter_set_rate(&self->limiter, signals[0]->s_sr);
    if (signals_bind(&self->input, signals, channels, frames, false) &&
        signals_bind(&self->output, signals + channels, channels, frames, false)) {
        dsp_add(perform, 1, self);
        return;
    }
    post_error(&self->pd, "out of memory, so it stays silent");
    for (int c = 0; c < channels; c++) dsp_add_zero(signals[channels + c]->s_vec, frames);
}

static void take_ceiling(struct limiter_object *self, struct args *args)
{
    const double ceiling_db = args_number(args, "the ceiling", LOWEST_CEILING_DB, 0);
    if (args_end(args)) self->limiter.ceiling = (float)pow(10, ceiling_db / 20);
}

static void set_ceiling(struct limiter_object *self, t_symbol *selector, int count, t_atom *atoms)
{
    struct args args = args_of_message(&self->pd, selector->s_name, "<dBFS>", count, atoms);
    take_ceiling(self, &args);
}

static void *create(t_symbol *name, int count, t_atom *atoms)
{
    (void)name;
    struct limiter_object *self = (void *)pd_new(limiter_class);
    limiter_init(&self->limiter, 1);

    struct args args = args_of_creation(&self->pd, "[channels] [ceiling in dBFS]", count, atoms);
    self->channels = count ? args_whole(&args, "the channel count", 1, LIMITER_MAX_CHANNELS) : 1;
    args_recover(&args);
    if (args_remain(&args)) take_ceiling(self, &args);

    for (int c = 1; c < self->channels; c++) signalinlet_new(&self->pd, 0);
    for (int c = 0; c < self->channels; c++) outlet_new(&self->pd, gensym("signal"));
    return self;
}

static void destroy(struct limiter_object *self)
{
    signals_destroy(&self->input);
    signals_destroy(&self->output);
}

void limiter_object_setup(void)
{
    limiter_class = classes_add("aoo_limiter~", create, (t_method)destroy,
                                sizeof(struct limiter_object), CLASS_DEFAULT);
    class_domainsignalin(limiter_class, offsetof(struct limiter_object, left_scalar));
    class_addmethod(limiter_class, (t_method)dsp, gensym("dsp"), A_CANT, A_NULL);
    class_addmethod(limiter_class, (t_method)set_ceiling, gensym("ceiling"), A_GIMME, A_NULL);
}
