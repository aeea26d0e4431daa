/* [aoo_ensemble_click]: a shared click in a Pd object. The patch carries its beacons as stream
 * messages, to sinks with `sync 1` and a latency of BEACON_DELAY_SECONDS. */
#include "base/bounds.h"
#include "base/numbers.h"
#include "ensemble/shared_click.h"
#include "node/node.h"
#include "pd/classes.h"
#include "pd/ensemble/ensemble_object.h"

static const double BEACON_INTERVAL_SECONDS = 0.5;
static const double EARLY_SECONDS = 1e-7; /* that a clock may fire, by rounding */

struct click_object {
    struct ensemble_object object;
    struct shared_click click;
    double offset_seconds, beacon_at;
};

static t_class *click_class;

static void tell(struct click_object *self, const char *selector, const double *figures, int count)
{
    struct output *output = output_create(selector, 0);
    for (int i = 0; i < count; i++) output_add_number(output, figures[i]);
    ensemble_object_answer(&self->object, output);
}

static void tell_metre(struct click_object *self)
{
    const struct metre metre = self->click.metre;
    const double figures[] = {metre.is_on, metre.tempo_bpm, metre.beats,
                              1000 * metre_bar_seconds(metre)};
    tell(self, "metre", figures, COUNT_OF(figures));
}

static void schedule(struct click_object *self)
{
    const double now = ensemble_object_seconds(&self->object);
    double due = self->beacon_at;
    if (self->click.metre.is_on) due = lesser(due, shared_click_next_beat(&self->click, now).at);
    clock_delay(self->object.clock, 1000 * greater(due - now, 0));
}

static void tick(struct click_object *self)
{
    const double now = ensemble_object_seconds(&self->object);
    const struct beat beat = shared_click_next_beat(&self->click, now);
    if (self->click.metre.is_on && beat.at <= now + EARLY_SECONDS) {
        self->click.clicked_at = beat.at;
        tell(self, "beat", &(double){beat.number}, 1);
    }
    if (self->beacon_at <= now + EARLY_SECONDS) {
        self->beacon_at = now + BEACON_INTERVAL_SECONDS;

        /* With DSP off a beacon would wait, and be wrong when it left. */
        double beacon[BEACON_FIGURES];
        if (shared_click_make_beacon(&self->click, now - self->offset_seconds, beacon) &&
            pd_getdspstate())
            tell(self, "beacon", beacon, BEACON_FIGURES);
    }
    schedule(self);
    ensemble_object_send_answers(&self->object);
}

/* Also tells of a metre that stays, so that the patch's controls go back to it. */
static void change(struct click_object *self, struct args *args, struct metre metre)
{
    if (!metre_is_valid(metre))
        args_fail(args, "a bar would last %.3g s; expected %d s at most", metre_bar_seconds(metre),
                  MAX_LATENCY_MS / 1000);
    if (args_end(args)) {
        self->beacon_at = ensemble_object_seconds(&self->object);
        shared_click_set_metre(&self->click, metre, self->beacon_at);
        schedule(self);
    }
    tell_metre(self);
}

static struct metre metre_of(void *self)
{
    return ((struct click_object *)self)->click.metre;
}

static void set_bar(void *self, struct args *args)
{
    struct metre metre = metre_of(self);
    metre.is_on = args_flag(args, "the value");
    change(self, args, metre);
}

static void set_tempo(void *self, struct args *args)
{
    struct metre metre = metre_of(self);
    metre.tempo_bpm = args_number(args, "the tempo", MIN_TEMPO_BPM, MAX_TEMPO_BPM);
    change(self, args, metre);
}

static void set_beats(void *self, struct args *args)
{
    struct metre metre = metre_of(self);
    metre.beats = args_whole(args, "the count", 1, MAX_BEATS);
    change(self, args, metre);
}

static void set_company(void *object, struct args *args)
{
    struct click_object *self = object;
    const bool has_company = args_flag(args, "the value");
    if (args_end(args)) shared_click_set_has_peers(&self->click, has_company);
}

static void set_offset(void *object, struct args *args)
{
    struct click_object *self = object;
    const double ms = args_number(args, "the offset", -MAX_LATENCY_MS, MAX_LATENCY_MS);
    if (args_end(args)) self->offset_seconds = ms / 1000;
}

/* It comes from the network, so a wrong one is no mistake of the user's. */
static void hear(void *object, struct args *args)
{
    struct click_object *self = object;
    double beacon[BEACON_FIGURES];
    for (int i = 0; i < BEACON_FIGURES; i++) {
        if (!isfinite(args_peek_number(args))) return;
        beacon[i] = args_finite(args, "a figure");
    }
    const double block_seconds = sys_getblksize() / (double)sys_getsr(); /* messages are so late */
    const double sent_at =
        ensemble_object_seconds(&self->object) - BEACON_DELAY_SECONDS - block_seconds;
    if (shared_click_hear(&self->click, beacon, sent_at)) tell_metre(self);
    schedule(self);
}

static const struct method METHODS[] = {
    {"bar", "0|1", .run = set_bar},
    {"tempo", "<beats a minute>", .run = set_tempo},
    {"beats", "<beats a bar>", .run = set_beats},
    {"company", "0|1", .run = set_company},
    {"offset", "<ms>", .run = set_offset},
    {"beacon", "<figure> ...", .run = hear},
    {0},
};

static void *create(t_symbol *name, int count, t_atom *atoms)
{
    (void)name;
    struct click_object *self = ensemble_object_create(click_class, METHODS, (t_method)tick);
    struct args args = args_of_creation(&self->object.pd, "", count, atoms);
    args_end(&args);
    shared_click_init(&self->click, node_random_seed());
    schedule(self);
    return self;
}

void ensemble_click_object_setup(void)
{
    click_class =
        ensemble_object_add_class("aoo_ensemble_click", create, sizeof(struct click_object));
}
