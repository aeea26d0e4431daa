/* An object's life, and the clocks that bring its events to the outlet. */
#include "pd/object.h"

#include "pd/event_output.h"
#include "pd/overlap.h"
#include "pd/status_method.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { POLL_MS = 20, POLLS_PER_PRIORITY_CHECK = 10, FALLBACK_RATE_HZ = 48000 };

/* Of each kind of work in one call, so that a flood from the network cannot hold up the audio. */
enum { BURST = 1024 };

static int take_argument(struct args *args, const char *what, int most, int fallback)
{
    if (!args_remain(args)) return fallback;
    int number = args_whole(args, what, 0, most);
    return args_recover(args) ? fallback : number;
}

static void take_flags(struct object *object, struct args *args)
{
    for (const char *word; (word = args_peek_word(args)) && *word == '-'; args_recover(args)) {
        if (!args_accept(args, "-m"))
            args_reject(args, "a flag", "-m");
        else if (signals_can_be_multichannel())
            object->is_multichannel = true;
        else
            args_fail(args, "-m needs Pd 0.54 or later, and is ignored");
    }
}

struct place object_read_arguments(struct object *object, struct args *args)
{
    take_flags(object, args);
    int fallback_channels = args_peek_number(args) > MAX_CHANNELS ? MAX_CHANNELS : 1;
    object->channels = take_argument(args, "the channel count", MAX_CHANNELS, fallback_channels);
    if (object->is_multichannel && object->channels == 0) object->channels = 1;

    struct place place;
    place.port = take_argument(args, "the port", MAX_PORT, 0);
    place.id = take_argument(args, "the id", MAX_ID, 0);
    return place;
}

/* Frees the event. NULL for a problem, which goes to Pd's window. */
static struct output *translate(const struct object *object, struct event *event)
{
    struct output *output = NULL;
    if (event->kind == EVENT_PROBLEM)
        post_error(&object->pd, "%s", event->text);
    else if (event->kind == EVENT_STATUS)
        output = status_method_output(object, event);
    else
        output = event_output(event);
    free(event);
    return output;
}

/* A cue waits for the time of its sample. */
static void schedule(struct object *object, struct event *event)
{
    const struct endpoint subject = event->endpoint;
    double due = 0;
    if (event->kind == EVENT_CUE)
        due = pace_time_of(&object->pace, event->frame - object->kind->rendered_frames(object));
    outlet_schedule(&object->outlet, translate(object, event), &subject, due);
}

static void send_events(struct object *object)
{
    int count = 0;
    for (struct event *event; count < BURST && (event = object->kind->take_event(object));) {
        count++;
        schedule(object, event);
        if (!outlet_send_due(&object->outlet)) return;
    }
    /* A source may have answered an invitation. */
    if (count > 0 && object->binding.local_endpoint->role == ROLE_SOURCE)
        binding_wake(&object->binding);
    if (!outlet_send_due(&object->outlet)) return;

    double due = 0;
    if (outlet_next_due(&object->outlet, &due)) clock_set(object->event_clock, due);
}

static bool run_held_messages(struct object *object)
{
    hosts_poll(&object->hosts, &object->pd);
    for (int i = 0; i < BURST; i++) {
        struct held_message *held = hosts_take_ready(&object->hosts);
        if (!held) break;
        bool exists = object_dispatch(object, held->selector, held->count, held->atoms, true);
        free(held);
        if (!exists) return false;
    }
    return true;
}

static bool send_discovery_events(struct object *object)
{
    struct discovery_event event;
    for (int i = 0; i < BURST && presence_take_event(object->binding.presence, &event); i++)
        if (!outlet_send(&object->outlet, discovery_event_output(&event))) return false;
    return true;
}

/* All that must go on while DSP is off. */
static void poll_slowly(struct object *object)
{
    clock_delay(object->poll_clock, POLL_MS);
    binding_poll(&object->binding);
    if (object->binding.node && object->poll_count++ % POLLS_PER_PRIORITY_CHECK == 0)
        node_follow_caller(object->binding.node);
    keying_poll(&object->keying, &object->binding);
    object->kind->tend_rtp(object, true);
    if (run_held_messages(object) && send_discovery_events(object)) send_events(object);
}

bool object_init(struct object *object, const struct object_kind *kind,
                 struct local_endpoint *local_endpoint, struct place place)
{
    object->kind = kind;
    object->canvas = canvas_getcurrent();
    outlet_open(&object->outlet, &object->pd);
    if (!binding_init(&object->binding, &object->pd, local_endpoint)) return false;

    struct problem problem;
    if (!binding_request(&object->binding, place.port, place.id, &problem))
        post_error(&object->pd, "%s", problem.text);

    object->event_clock = clock_new(object, (t_method)send_events);
    object->poll_clock = clock_new(object, (t_method)poll_slowly);
    clock_delay(object->poll_clock, POLL_MS);
    return true;
}

void object_destroy(struct object *object)
{
    if (object->event_clock) clock_free(object->event_clock);
    if (object->poll_clock) clock_free(object->poll_clock);
    outlet_close(&object->outlet);
    hosts_clear(&object->hosts);
    keying_destroy(&object->keying);
    binding_destroy(&object->binding);
    signals_destroy(&object->signals);
}

void object_expect_events(struct object *object)
{
    clock_delay(object->event_clock, 0);
}

void object_answer(struct object *object, struct output *output)
{
    if (output) fifo_push(&object->answers, &output->link);
}

void object_answer_events(struct object *object)
{
    for (int i = 0; i < BURST; i++) {
        struct event *event = object->kind->take_event(object);
        if (!event) break;
        object_answer(object, translate(object, event));
    }
}

void object_answer_far_ends(struct object *object, const char *selector)
{
    struct endpoint far_ends[MAX_FAR_ENDS];
    int count = object->kind->list_far_ends(object, far_ends);
    for (int i = 0; i < count; i++) object_answer(object, output_about(selector, &far_ends[i]));
}

static bool is_valid_rate(double rate_hz)
{
    return rate_hz >= MIN_RATE_HZ && rate_hz <= MAX_RATE_HZ;
}

int object_default_rate_hz(void)
{
    double rate_hz = sys_getsr();
    return is_valid_rate(rate_hz) ? (int)lround(rate_hz) : FALLBACK_RATE_HZ;
}

int object_pace(struct object *object, const t_signal *signal)
{
    const double rate_hz = signal ? signal->s_sr : sys_getsr();
    const int overlap = signal ? overlap_of(signal, object->canvas) : 1;
    pace_prepare(&object->pace, rate_hz, signal ? signal->s_n : sys_getblksize());

    char fault[sizeof object->signal_fault] = "";
    if (overlap > 1)
        (void)snprintf(fault, sizeof fault,
                       "[block~] has an overlap of %d; expected none, so it stays silent. Put it "
                       "outside that subpatch",
                       overlap);
    else if (!is_valid_rate(rate_hz))
        (void)snprintf(fault, sizeof fault,
                       "the sample rate is %g Hz; expected %d to %d, so it stays silent", rate_hz,
                       MIN_RATE_HZ, MAX_RATE_HZ);
    if (*fault && strcmp(fault, object->signal_fault) != 0) post_error(&object->pd, "%s", fault);
    memcpy(object->signal_fault, fault, sizeof fault);
    return *fault ? 0 : (int)lround(rate_hz);
}
