/* [aoo_ambi_encode~] */
#include "pd/ambi_object.h"
#include "pd/dsp_timing.h"
#include "pd/signal_planes.h"
#include "spatial/encoder.h"

#include <stdlib.h>

enum { DEFAULT_RAMP_MS = 20, MAX_RAMP_MS = 60000, MAX_DISTANCE = 1000000 };

#define POSITION "<azimuth> <elevation> [distance]"

struct encode_object {
    struct ambi_object object;
    double ramp_ms;
    struct ambi_encoder *encoders; /* one for each of the main channels */
    struct dsp_timing timing;
};

static t_class *encode_class;

static void move(struct encode_object *self, int source, struct args *args)
{
    struct position position;
    position.azimuth_degrees = args_finite(args, "the azimuth");
    position.elevation_degrees = args_finite(args, "the elevation");
    position.distance = args_remain(args) ? args_number(args, "the distance", 0, MAX_DISTANCE) : 1;
    if (!args_end(args)) return;

    /* Until it has sounded, there is nowhere to come from. */
    const double rate_hz = self->timing.span_frames > 0 ? self->timing.rate_hz : 0;
    ambi_encoder_move(&self->encoders[source - 1], position,
                      dsp_timing_offset_frames(&self->timing),
                      (int)lesser(self->ramp_ms * rate_hz / 1000, INT32_MAX / 2.0));
}

static void move_first(struct encode_object *self, t_symbol *selector, int count, t_atom *atoms)
{
    struct args args = args_of_message(&self->object.pd, selector->s_name, POSITION, count, atoms);
    move(self, 1, &args);
}

static void move_any(struct encode_object *self, t_symbol *selector, int count, t_atom *atoms)
{
    struct args args =
        args_of_message(&self->object.pd, selector->s_name, "<number> " POSITION, count, atoms);
    move(self, args_whole(&args, "the source", 1, self->object.channels[AMBI_MAIN]), &args);
}

static void set_ramp(struct encode_object *self, t_symbol *selector, int count, t_atom *atoms)
{
    struct args args = args_of_message(&self->object.pd, selector->s_name, "<ms>", count, atoms);
    const double ramp_ms = args_number(&args, "the time", 0, MAX_RAMP_MS);
    if (args_end(&args)) self->ramp_ms = ramp_ms;
}

static t_int *perform(t_int *words)
{
    struct encode_object *self = object_of_perform(words);
    const struct signals *signals = self->object.signals;
    const struct encoding encoding = {
        .sources = signals_planes(&signals[AMBI_MAIN]),
        .bus = signals_planes(&signals[AMBI_EXTRA]),
        .output = signals_planes(&signals[AMBI_OUTPUT]),
        .source_channels = signals[AMBI_MAIN].channels,
        .bus_channels = signals[AMBI_EXTRA].channels,
        .frames = signals[AMBI_OUTPUT].frames,
    };
    signals_read(&signals[AMBI_MAIN]);
    signals_read(&signals[AMBI_EXTRA]);
    ambi_encoders_render(self->encoders, self->object.channels[AMBI_MAIN], &encoding);
    signals_write(&signals[AMBI_OUTPUT]);
    dsp_timing_advance(&self->timing, encoding.frames);
    return words + 2;
}

static void dsp(void *object, t_signal **signals)
{
    struct encode_object *self = object;
    dsp_timing_prepare(&self->timing, signals[0]->s_sr, signals[0]->s_n);
    ambi_object_schedule(&self->object, signals, perform);
}

static void *create(t_symbol *name, int count, t_atom *atoms)
{
    (void)name;
    struct encode_object *self = (struct encode_object *)pd_new(encode_class);
    struct ambi_object *object = &self->object;

    struct args args = args_of_creation(&object->pd, "[-m] [-add] <order> [sources]", count, atoms);
    ambi_object_read_arguments(object, &args, "-add");
    const int sources =
        args_remain(&args) ? args_whole(&args, "the number of sources", 1, MAX_ENCODERS) : 1;
    self->encoders = calloc((size_t)sources, sizeof *self->encoders);
    if (!args_end(&args) || !self->encoders) {
        pd_free(&object->pd.ob_pd);
        return NULL;
    }

    self->ramp_ms = DEFAULT_RAMP_MS;
    for (int i = 0; i < sources; i++) ambi_encoder_init(&self->encoders[i], object->order);
    object->channels[AMBI_MAIN] = sources;
    object->channels[AMBI_EXTRA] = object->channels[AMBI_OUTPUT] = harmonics_count(object->order);
    ambi_object_add_cords(object);
    return self;
}

static void destroy(struct encode_object *self)
{
    free(self->encoders);
    ambi_object_destroy(&self->object);
}

void ambi_encode_setup(void)
{
    encode_class = ambi_object_add_class("aoo_ambi_encode~", create, (t_method)destroy,
                                         sizeof(struct encode_object), dsp);
    class_addmethod(encode_class, (t_method)move_first, gensym("position"), A_GIMME, A_NULL);
    class_addmethod(encode_class, (t_method)move_any, gensym("source"), A_GIMME, A_NULL);
    class_addmethod(encode_class, (t_method)set_ramp, gensym("ramp"), A_GIMME, A_NULL);
}
