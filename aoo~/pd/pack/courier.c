#include "pd/pack/courier.h"

#include "base/numbers.h"

#include <stdlib.h>
#include <string.h>

static const double POLL_MS = 20, SHORTEST_WAIT_MS = 0.1;

/* A patch that answers every output at once must not keep Pd's time from moving on. */
enum { MAX_ROUNDS_AT_ONCE = 16, MAX_EVENTS_PER_ROUND = 1024 };

/* Like a monotonic clock, it does not begin at 0. */
double courier_seconds(void)
{
    return 1000 + clock_gettimesince(0) / 1000;
}

static struct instant logical_now(void)
{
    const struct instant real = node_now();
    const double seconds = courier_seconds();
    return (struct instant){seconds, real.seconds + real.wall_offset - seconds};
}

void courier_wake(struct courier *courier)
{
    const bool is_circling =
        courier->rounds >= MAX_ROUNDS_AT_ONCE && courier->round_time == clock_getlogicaltime();
    clock_delay(courier->clock, is_circling ? SHORTEST_WAIT_MS : 0);
}

struct endpoint courier_far_end(int32_t id)
{
    return (struct endpoint){.id = id};
}

struct output *courier_output(const char *selector, int32_t id)
{
    struct output *output = output_create(selector, 0);
    output_add_id(output, id);
    return output;
}

static void overhear(struct courier *courier, const struct packet *packet, bool is_leaving)
{
    struct wire_parsed parsed;
    if (wire_parse(packet->bytes, packet->size, &parsed) == WIRE_OK &&
        (is_leaving ||
         local_endpoint_is_addressee(courier->demux.local_endpoints, &parsed.message)))
        courier->kind->overhear(courier, &parsed.message);
}

static void queue_datagrams(void *self, const struct packet *packets, int count)
{
    struct courier *courier = self;
    for (const struct packet *packet = packets; packet < packets + count; packet++) {
        overhear(courier, packet, true);
        struct output *output = datagram_output(packet->bytes, packet->size);
        if (output) fifo_push(&courier->datagrams, &output->link);
    }
}

static void take_datagram(struct courier *courier, t_symbol *selector, int count, t_atom *atoms)
{
    (void)selector;
    uint8_t bytes[MAX_DATAGRAM_BYTES];
    if (!datagram_read(&courier->reader, &courier->object.pd, count, atoms, bytes)) {
        courier->demux.malformed_packets++;
        return;
    }
    const struct packet packet = {.size = (size_t)count, .bytes = bytes};
    overhear(courier, &packet, false);
    demux_receive(&courier->demux, &packet, logical_now(), &courier->outbox);
    courier_wake(courier);
}

/* The core names a far end by its address, which here says nothing. */
static void report_problem(const struct courier *courier, const char *text)
{
    static const char ADDRESS[] = ":: 0 ";
    const char *far_end = courier->demux.local_endpoints->role == ROLE_SINK ? "source" : "sink";
    if (strncmp(text, ADDRESS, sizeof ADDRESS - 1) == 0)
        post_error(&courier->object.pd, "%s %s", far_end, text + sizeof ADDRESS - 1);
    else
        post_error(&courier->object.pd, "%s", text);
}

static void queue_event(struct courier *courier, const struct event *event)
{
    if (event->kind == EVENT_PROBLEM) {
        report_problem(courier, event->text);
    } else if (event->kind == EVENT_STAT) {
        struct output *output = courier_output("stats", event->endpoint.id);
        output_add_word(output, event->text);
        output_add_number(output, event->figures[0]);
        object_answer(&courier->object, output);
    } else {
        object_answer(&courier->object, courier->kind->translate(courier, event));
    }
}

static bool send_queue(struct outlet *outlet, struct fifo *queue)
{
    const struct fifo outputs = *queue;
    *queue = (struct fifo){0};
    return outlet_send_all(outlet, outputs);
}

static void work(struct courier *courier)
{
    struct object *object = &courier->object;
    courier->rounds = courier->round_time == clock_getlogicaltime() ? courier->rounds + 1 : 1;
    courier->round_time = clock_getlogicaltime();

    keying_poll(&object->keying, &object->binding);
    const struct instant now = logical_now();
    const double due = demux_service(&courier->demux, now, &courier->outbox);
    clock_delay(courier->clock, clamp(1000 * (due - now.seconds), SHORTEST_WAIT_MS, POLL_MS));

    for (int i = 0; i < MAX_EVENTS_PER_ROUND; i++) {
        struct event *event = object->kind->take_event(object);
        if (!event) break;
        queue_event(courier, event);
        free(event);
    }
    if (send_queue(&object->outlet, &object->answers))
        send_queue(&courier->datagram_outlet, &courier->datagrams);
}

static void tell_stats(void *self, struct args *args)
{
    struct courier *courier = self;
    if (!args_end(args)) return;
    courier->kind->object.request_stats(self);
    struct output *output = output_create("malformed", 0);
    output_add_number(output, (double)courier->demux.malformed_packets);
    object_answer(&courier->object, output);
}

static void set_key(void *self, struct args *args)
{
    method_find(SHARED_METHODS, "key")->run(self, args);
}

static const struct method COURIER_METHODS[] = {
    {"key", "[passphrase]", .run = set_key},
    {"stats", "", .run = tell_stats},
    {0},
};

static void report_unknown(const struct object *object, const char *name)
{
    char names[MAXPDSTRING] = "a list of bytes";
    method_add_names(names, object->kind->methods);
    method_add_names(names, COURIER_METHODS);
    post_error(&object->pd, "no method for '%.100s'; expected one of %s", name, names);
}

static void run_method(struct courier *courier, t_symbol *selector, int count, t_atom *atoms)
{
    struct object *object = &courier->object;
    const struct method *method = method_find(object->kind->methods, selector->s_name);
    if (!method) method = method_find(COURIER_METHODS, selector->s_name);
    if (!method) {
        report_unknown(object, selector->s_name);
        return;
    }
    struct args args = args_of_message(&object->pd, method->name, method->usage, count, atoms);
    args.method = method;
    method->run(courier, &args);
    courier_wake(courier);
}

void courier_add_methods(t_class *class, t_method dsp)
{
    class_addlist(class, take_datagram);
    class_addanything(class, run_method);
    class_addmethod(class, dsp, gensym("dsp"), A_CANT, A_NULL);
}

int32_t courier_read_arguments(struct courier *courier, struct args *args)
{
    const int32_t id = args_remain(args) ? args_whole(args, "the id", 0, MAX_ID) : 0;
    args_recover(args);
    const int channels =
        args_remain(args) ? args_whole(args, "the channel count", 0, MAX_CHANNELS) : 1;
    args_recover(args);
    courier->object.channels = max_int(channels, 1);
    return id;
}

void courier_init(struct courier *courier, const struct courier_kind *kind,
                  struct local_endpoint *local_endpoint, int32_t id)
{
    struct object *object = &courier->object;
    courier->kind = kind;
    object->kind = &kind->object;
    object->canvas = canvas_getcurrent();
    object->binding = (struct binding){.owner = &object->pd, .local_endpoint = local_endpoint};
    outlet_open(&courier->datagram_outlet, &object->pd);
    outlet_open(&object->outlet, &object->pd);

    local_endpoint->id = id;
    demux_add(&courier->demux, local_endpoint);
    courier->outbox.deliver = queue_datagrams;
    courier->outbox.owner = courier;
    courier->clock = clock_new(courier, (t_method)work);
    courier_wake(courier);
}

void courier_destroy(struct courier *courier)
{
    if (courier->clock) clock_free(courier->clock);
    outlet_close(&courier->datagram_outlet);
    fifo_free_all(&courier->datagrams);
    fifo_free_all(&courier->object.answers);
    object_destroy(&courier->object);
}
