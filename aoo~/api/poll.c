/* The calls by which a host hears from an object: its periodic work, its events, and the requests
 * for figures and causes. */
#include "api/recorder.h"

#include <stdio.h>
#include <stdlib.h>

/* So that a flood from the network cannot hold up a host that polls on its audio thread. */
enum { DISCOVERY_EVENTS_PER_POLL = 1024 };

static void poll_key(aoot_object *object)
{
    if (!object->key.is_pending) return;
    if (key_poll(&object->key, object->binding.local_endpoint))
        api_events_push_problem(&object->events, "key: %s", aoot_error_message());
    binding_wake(&object->binding);
}

static void poll_discovery(aoot_object *object)
{
    struct discovery_event event;
    for (int i = 0; i < DISCOVERY_EVENTS_PER_POLL; i++) {
        if (!presence_take_event(object->binding.presence, &event)) return;
        api_events_push(&object->events, api_event_of_discovery(&event));
    }
}

void aoot_poll(aoot_object *object)
{
    if (!object || object->kind == KIND_CLIENT || api_enter(object, KIND_STREAMING)) return;
    binding_poll(&object->binding);
    poll_key(object);
    if (object->kind == KIND_SOURCE && object->source.rtp) rtp_sender_poll(object->source.rtp);
    if (object->kind == KIND_SINK && object->sink.rtp) rtp_receiver_poll(object->sink.rtp);
    if (object->kind == KIND_SINK) api_recorder_poll(object);
    poll_discovery(object);
    api_leave(object, AOOT_OK);
}

bool aoot_has_events(aoot_object *object)
{
    if (!object) return false;
    if (object->kind == KIND_CLIENT || atomic_load(&object->events.has_any)) return true;
    return object->kind == KIND_SOURCE ? source_has_events(object->source.engine)
                                       : sink_has_events(object->sink.engine);
}

/* The port is woken once for a whole round of events. */
static struct event *take_source_event(aoot_object *object)
{
    struct event *event = source_take_event(object->source.engine);
    if (!event && object->source.owes_wake) binding_wake(&object->binding);
    object->source.owes_wake = event != NULL;
    return event;
}

static const aoot_event *take_engine_event(aoot_object *object)
{
    struct event *inner = object->kind == KIND_SOURCE
                              ? take_source_event(object)
                              : sink_take_event(object->sink.engine, node_seconds());
    const aoot_event *event = inner ? api_event_of_stream(inner) : NULL;
    if (inner && !event) api_events_push(&object->events, NULL);
    free(inner);
    return event;
}

static const aoot_event *take_client_event(struct client_port *connection)
{
    const aoot_event *event = NULL;
    while (connection && !event) {
        struct rendezvous_event *inner = client_port_take_event(connection);
        if (!inner) break;
        event = api_event_of_rendezvous(inner);
        free(inner);
    }
    return event;
}

const aoot_event *aoot_take_event(aoot_object *object)
{
    if (api_enter(object, KIND_ANY)) return NULL;
    const aoot_event *event = api_events_pop(&object->events);
    if (!event)
        event = object->kind == KIND_CLIENT ? take_client_event(object->client.connection)
                                            : take_engine_event(object);
    api_leave(object, AOOT_OK);
    return event;
}

aoot_result aoot_request_stats(aoot_object *object)
{
    const aoot_result result = api_enter(object, KIND_STREAMING);
    if (result) return result;
    if (object->kind == KIND_SOURCE)
        source_request_stats(object->source.engine);
    else
        sink_request_stats(object->sink.engine);
    return api_leave_changed(object, AOOT_OK);
}

static void report_no_port(aoot_object *object)
{
    const struct binding *binding = &object->binding;
    char sentence[STATUS_TEXT_BYTES] = "it is on no port; give it one with 'port'";
    if (binding->port != 0)
        (void)snprintf(sentence, sizeof sentence,
                       "it is on no port: port %d could not be opened, or id %d is taken there",
                       binding->port, (int)binding->local_endpoint->id);
    struct event *event = status_event(CAUSE_NO_PORT, NULL, sentence);
    api_events_push(&object->events, event ? api_event_of_stream(event) : NULL);
    free(event);
}

aoot_result aoot_request_status(aoot_object *object, bool is_running)
{
    const aoot_result result = api_enter(object, KIND_STREAMING);
    if (result) return result;
    const struct host_state host = {.is_running = is_running,
                                    .port = binding_port(&object->binding),
                                    .channels = object->audio.channels};
    if (!host.port) report_no_port(object);
    if (object->kind == KIND_SOURCE)
        source_request_status(object->source.engine, host);
    else
        sink_request_status(object->sink.engine, host);
    return api_leave_changed(object, AOOT_OK);
}
