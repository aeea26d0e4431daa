#include "pd/pack/patch_transport.h"

#include "base/numbers.h"
#include "node/node.h"
#include "pd/option_atoms.h"

#include <stdlib.h>
#include <string.h>

/* The core is serviced when it asks to be, but at least at the first interval, for the key. */
static const double POLL_MS = 20, SHORTEST_WAIT_MS = 0.1;

/* A patch that answers every output at once must not keep Pd's time from moving on. */
enum { MAX_ROUNDS_AT_ONCE = 16, MAX_EVENTS_PER_ROUND = 1024 };

/* Like a monotonic clock, it does not begin at 0. */
double patch_transport_seconds(void)
{
    return 1000 + clock_gettimesince(0) / 1000;
}

static struct instant logical_now(void)
{
    const struct instant real = node_now();
    const double seconds = patch_transport_seconds();
    return (struct instant){seconds, real.seconds + real.wall_offset - seconds};
}

void patch_transport_wake(struct patch_transport *transport)
{
    const bool is_circling =
        transport->rounds >= MAX_ROUNDS_AT_ONCE && transport->round_time == clock_getlogicaltime();
    clock_delay(transport->clock, is_circling ? SHORTEST_WAIT_MS : 0);
}

struct endpoint patch_transport_far_end(int32_t id)
{
    return (struct endpoint){.id = id};
}

struct output *patch_transport_output(const char *selector, int32_t id)
{
    struct output *output = output_create(selector, 0);
    output_add_id(output, id);
    return output;
}

static void observe(struct patch_transport *transport, const struct packet *packet, bool is_leaving)
{
    struct wire_parsed parsed;
    if (wire_parse(packet->bytes, packet->size, &parsed) == WIRE_OK &&
        (is_leaving ||
         local_endpoint_is_addressee(transport->demux.local_endpoints, &parsed.message)))
        transport->kind->observe(transport, &parsed.message);
}

static void queue_datagrams(void *self, const struct packet *packets, int count)
{
    struct patch_transport *transport = self;
    for (const struct packet *packet = packets; packet < packets + count; packet++) {
        observe(transport, packet, true);
        output_queue_push(&transport->datagrams, datagram_output(packet->bytes, packet->size));
    }
}

static void take_datagram(struct patch_transport *transport, t_symbol *selector, int count,
                          t_atom *atoms)
{
    (void)selector;
    uint8_t bytes[MAX_DATAGRAM_BYTES];
    if (!datagram_read(&transport->reader, &transport->object.pd, count, atoms, bytes)) {
        transport->demux.malformed_packets++;
        return;
    }
    const struct packet packet = {.size = (size_t)count, .bytes = bytes};
    observe(transport, &packet, false);
    demux_receive(&transport->demux, &packet, logical_now(), &transport->outbox);
    patch_transport_wake(transport);
}

/* The core names a far end by its address, which here says nothing. */
static void report_problem(const struct patch_transport *transport, const char *text)
{
    static const char ADDRESS[] = ":: 0 ";
    const char *far_end = transport->demux.local_endpoints->role == ROLE_SINK ? "source" : "sink";
    if (strncmp(text, ADDRESS, sizeof ADDRESS - 1) == 0)
        post_error(&transport->object.pd, "%s %s", far_end, text + sizeof ADDRESS - 1);
    else
        post_error(&transport->object.pd, "%s", text);
}

static void queue_event(struct patch_transport *transport, const struct event *event)
{
    if (event->kind == EVENT_PROBLEM) {
        report_problem(transport, event->text);
    } else if (event->kind == EVENT_STAT) {
        struct output *output = patch_transport_output("stats", event->endpoint.id);
        output_add_word(output, event->text);
        output_add_number(output, event->figures[0]);
        signal_object_answer(&transport->object, output);
    } else {
        signal_object_answer(&transport->object, transport->kind->translate(transport, event));
    }
}

static void work(struct patch_transport *transport)
{
    struct signal_object *object = &transport->object;
    transport->rounds = transport->round_time == clock_getlogicaltime() ? transport->rounds + 1 : 1;
    transport->round_time = clock_getlogicaltime();

    if (key_poll(&transport->key, transport->demux.local_endpoints))
        post_error(&object->pd, "key: %s", aoot_error_message());
    const struct instant now = logical_now();
    const double due = demux_service(&transport->demux, now, &transport->outbox);
    clock_delay(transport->clock, clamp(1000 * (due - now.seconds), SHORTEST_WAIT_MS, POLL_MS));

    for (int i = 0; i < MAX_EVENTS_PER_ROUND; i++) {
        struct event *event = transport->kind->take_event(transport);
        if (!event) break;
        queue_event(transport, event);
        free(event);
    }
    if (outlet_send_all(&object->outlet, &object->answers))
        outlet_send_all(&transport->datagram_outlet, &transport->datagrams);
}

static void tell_stats(void *self, struct args *args)
{
    struct patch_transport *transport = self;
    if (!args_end(args)) return;
    transport->kind->request_stats(self);
    signal_object_answer(&transport->object,
                         output_of_number("malformed", (double)transport->demux.malformed_packets));
}

static void set_key(void *self, struct args *args)
{
    struct patch_transport *transport = self;
    char text[MAXPDSTRING] = "";
    const char *passphrase = args_passphrase(args, text);
    transport->has_key = passphrase != NULL;
    args_check(args, key_set(&transport->key, transport->demux.local_endpoints, passphrase));
}

static const struct method PATCH_TRANSPORT_METHODS[] = {
    {"key", "[passphrase]", .run = set_key},
    {"stats", "", .run = tell_stats},
    {0},
};

static void run_method(struct patch_transport *transport, t_symbol *selector, int count,
                       t_atom *atoms)
{
    const struct method *const tables[] = {transport->kind->methods, PATCH_TRANSPORT_METHODS, NULL};
    struct args args;
    if (!method_find(&transport->object.pd, tables, "a list of bytes", selector, count, atoms,
                     &args))
        return;
    args.method->run(transport, &args);
    patch_transport_wake(transport);
}

void patch_transport_add_methods(t_class *class, t_method dsp)
{
    class_addlist(class, take_datagram);
    class_addanything(class, run_method);
    class_addmethod(class, dsp, gensym("dsp"), A_CANT, A_NULL);
}

int32_t patch_transport_read_arguments(struct patch_transport *transport, struct args *args)
{
    const int32_t id = args_remain(args) ? args_whole(args, "the id", 0, MAX_ID) : 0;
    args_recover(args);
    const int channels =
        args_remain(args) ? args_whole(args, "the channel count", 0, MAX_CHANNELS) : 1;
    args_recover(args);
    transport->object.channels = max_int(channels, 1);
    return id;
}

void patch_transport_init(struct patch_transport *transport,
                          const struct patch_transport_kind *kind,
                          struct local_endpoint *local_endpoint, int32_t id)
{
    struct signal_object *object = &transport->object;
    transport->kind = kind;
    outlet_open(&transport->datagram_outlet, &object->pd);
    signal_object_init(object);

    local_endpoint->id = id;
    demux_add(&transport->demux, local_endpoint);
    transport->outbox.deliver = queue_datagrams;
    transport->outbox.owner = transport;
    transport->clock = clock_new(transport, (t_method)work);
    patch_transport_wake(transport);
}

void patch_transport_destroy(struct patch_transport *transport)
{
    if (transport->clock) clock_free(transport->clock);
    outlet_close(&transport->datagram_outlet);
    output_queue_clear(&transport->datagrams);
    key_release(&transport->key);
    signal_object_destroy(&transport->object);
}
