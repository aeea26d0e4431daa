/* [aoo_ambi_decode~] */
#include "base/numbers.h"
#include "pd/ambi_layout_file.h"
#include "pd/ambi_object.h"
#include "pd/outlet.h"
#include "pd/signal_object.h"
#include "pd/signal_planes.h"
#include "spatial/decoder.h"
#include "spatial/harmonics.h"

struct decode_object {
    struct ambi_object object;
    const t_canvas *canvas;
    bool takes_all; /* no count was given, so no speaker may be left out */
    int first;      /* from 1 */
    int rate_hz;
    struct layout layout; /* empty while there has been none */
    struct ambi_decoder decoder;
    struct outlet outlet;
};

static t_class *decode_class;

static int count_outputs(const struct decode_object *self)
{
    return self->object.channels[AMBI_OUTPUT];
}

static void set_outputs(struct decode_object *self, int count)
{
    self->object.channels[AMBI_EXTRA] = self->object.channels[AMBI_OUTPUT] = count;
}

static int take_first(struct args *args, int fallback)
{
    return args_remain(args) ? args_whole(args, "the first speaker", 1, MAX_SPEAKERS) : fallback;
}

/* Changes nothing unless all is well. */
static bool load(struct decode_object *self, const char *name, int first, struct args *args)
{
    struct layout layout;
    if (!layout_file_read(&layout, self->canvas, name, args)) return false;

    const int rest = layout.count - first + 1;
    const bool can_resize =
        self->takes_all && (self->object.is_multichannel || count_outputs(self) == 0);
    const int channels = can_resize ? rest : count_outputs(self);
    if (rest < 1)
        args_fail(args, "%s has %d speakers, so there is no speaker %d", name, layout.count, first);
    else if (self->takes_all && rest > channels)
        args_fail(args, "%s needs %d outlets, and there are %d; expected an object with a count",
                  name, rest, channels);
    else if (!ambi_decoder_load(&self->decoder, &layout, first - 1, channels, self->rate_hz))
        args_fail(args, "out of memory");
    if (args->has_failed) return false;

    self->layout = layout;
    self->first = first;
    set_outputs(self, channels);
    return true;
}

static void add_answer(struct output_queue *answers, const char *selector, const double *numbers,
                       int count)
{
    struct output *output = output_create(selector, (size_t)count);
    for (int i = 0; i < count; i++) output_add_number(output, numbers[i]);
    output_queue_push(answers, output);
}

static void describe(struct decode_object *self)
{
    struct output_queue answers = {0};
    add_answer(&answers, "speakers", (double[]){self->layout.count}, 1);
    for (int s = 0; s < self->layout.count; s++) {
        const struct speaker *speaker = &self->layout.speakers[s];
        const double numbers[] = {s + 1,
                                  speaker->azimuth_degrees,
                                  speaker->elevation_degrees,
                                  speaker->distance_m,
                                  speaker->gain_db,
                                  speaker->delay_ms};
        add_answer(&answers, "speaker", numbers, COUNT_OF(numbers));
    }
    outlet_send_all(&self->outlet, &answers);
}

static void set_layout(struct decode_object *self, t_symbol *selector, int count, t_atom *atoms)
{
    struct args args =
        args_of_message(&self->object.pd, selector->s_name, "<file> [first speaker]", count, atoms);
    const t_symbol *name = args_symbol(&args, "the file");
    const int first = take_first(&args, self->first), old_channels = count_outputs(self);
    if (!args_end(&args) || !load(self, name->s_name, first, &args)) return;
    if (count_outputs(self) != old_channels) canvas_update_dsp();
    describe(self);
}

static t_int *perform(t_int *words)
{
    struct decode_object *self = object_of_perform(words);
    const struct signals *ambisonics = &self->object.signals[AMBI_MAIN];
    const struct signals *direct = &self->object.signals[AMBI_EXTRA];
    const struct signals *output = &self->object.signals[AMBI_OUTPUT];
    const struct decoding decoding = {
        .ambisonics = signals_planes(ambisonics),
        .direct = signals_planes(direct),
        .output = signals_planes(output),
        .ambisonics_channels = ambisonics->channels,
        .direct_channels = direct->channels,
        .output_channels = output->channels,
        .frames = output->frames,
    };
    signals_read(ambisonics);
    signals_read(direct);
    ambi_decoder_render(&self->decoder, &decoding);
    signals_write(output);
    return words + 2;
}

/* The delays are counted in frames. */
static bool follow_rate(struct decode_object *self, double rate_hz)
{
    const int whole_hz = (int)clamp(rate_hz, 1, 16.0 * MAX_RATE_HZ);
    if (whole_hz != self->rate_hz && self->layout.count > 0 &&
        !ambi_decoder_load(&self->decoder, &self->layout, self->first - 1, count_outputs(self),
                           whole_hz))
        return false;
    self->rate_hz = whole_hz;
    return true;
}

static void dsp(void *self, t_signal **signals)
{
    ambi_object_schedule(self, signals, follow_rate(self, signals[0]->s_sr) ? perform : NULL);
}

/* With a count, a bad file leaves a silent object that waits for a better one. */
static bool read_arguments(struct decode_object *self, struct args *args)
{
    const bool is_bare = !args_remain(args);
    ambi_object_read_arguments(&self->object, args, "-direct");
    self->decoder.order = self->object.order;
    self->object.channels[AMBI_MAIN] = harmonics_count(self->object.order);

    const char *name = is_bare ? "stereo.txt" : args_symbol(args, "the layout file")->s_name;
    self->first = take_first(args, 1);
    self->takes_all = !args_remain(args);
    if (!self->takes_all) set_outputs(self, args_whole(args, "the count", 1, MAX_SPEAKERS));
    return args_end(args) && (load(self, name, self->first, args) || !self->takes_all);
}

static void *create(t_symbol *name, int count, t_atom *atoms)
{
    (void)name;
    struct decode_object *self = (struct decode_object *)pd_new(decode_class);
    self->canvas = canvas_getcurrent();
    self->rate_hz = signal_object_default_rate_hz();

    const char *usage = "[-m] [-direct] <order> <layout file> [first speaker] [count]";
    struct args args = args_of_creation(&self->object.pd, usage, count, atoms);
    if (!read_arguments(self, &args)) {
        pd_free(&self->object.pd.ob_pd);
        return NULL;
    }
    ambi_object_add_cords(&self->object);
    outlet_open(&self->outlet, &self->object.pd);
    return self;
}

static void destroy(struct decode_object *self)
{
    outlet_close(&self->outlet);
    ambi_decoder_destroy(&self->decoder);
    ambi_object_destroy(&self->object);
}

void ambi_decode_setup(void)
{
    decode_class = ambi_object_add_class("aoo_ambi_decode~", create, (t_method)destroy,
                                         sizeof(struct decode_object), dsp);
    class_addmethod(decode_class, (t_method)set_layout, gensym("layout"), A_GIMME, A_NULL);
    class_addmethod(decode_class, (t_method)describe, gensym("speakers"), A_NULL);
}
