#include "pd/streaming/lifecycle.h"

#include "pd/streaming/dispatch.h"
#include "pd/streaming/event_output.h"
#include "pd/streaming/port_request.h"

/* The first is what the library asks for. Pd may become real-time at any time, but rarely does. */
enum { POLL_MS = 20, POLLS_PER_PRIORITY_CHECK = 10 };

static int take_argument(struct args *args, const char *what, int most, int fallback)
{
    if (!args_remain(args)) return fallback;
    const int number = args_whole(args, what, 0, most);
    return args_recover(args) ? fallback : number;
}

static void take_flags(struct signal_object *object, struct args *args)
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

struct port_and_id stream_object_read_arguments(struct stream_object *object, struct args *args)
{
    struct signal_object *base = &object->base;
    take_flags(base, args);
    const int fallback = args_peek_number(args) > AOOT_MAX_CHANNELS ? AOOT_MAX_CHANNELS : 1;
    base->channels = take_argument(args, "the channel count", AOOT_MAX_CHANNELS, fallback);
    if (base->is_multichannel && base->channels == 0) base->channels = 1;

    struct port_and_id place;
    place.port = take_argument(args, "the port", MAX_PORT, 0);
    place.id = take_argument(args, "the id", MAX_ID, 0);
    return place;
}

static void poll_library(struct stream_object *object)
{
    clock_delay(object->poll_clock, POLL_MS);
    port_request_poll(object);
    aoot_poll(object->api);
    if (object->poll_count++ % POLLS_PER_PRIORITY_CHECK == 0) aoot_match_priority(object->api);
    if (dispatch_held_messages(object)) event_output_send(object);
}

static void send_events(struct stream_object *object)
{
    event_output_send(object);
}

void stream_object_init(struct stream_object *object, struct port_and_id place)
{
    const t_object *pd = &object->base.pd;
    signal_object_init(&object->base);
    object->protocol = AOOT_PROTOCOL_AUTO;
    aoot_set_name(object->api, class_getname(pd->ob_pd));
    if (port_request(object, place.port, place.id)) post_error(pd, "%s", aoot_error_message());

    object->event_clock = clock_new(object, (t_method)send_events);
    object->poll_clock = clock_new(object, (t_method)poll_library);
    clock_delay(object->poll_clock, POLL_MS);
}

void stream_object_destroy(struct stream_object *object)
{
    if (object->event_clock) clock_free(object->event_clock);
    if (object->poll_clock) clock_free(object->poll_clock);
    held_messages_cancel(&object->held, NULL);
    aoot_destroy(object->api);
    signal_object_destroy(&object->base);
}
