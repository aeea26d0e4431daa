/* aoot_list(). The host's function is called on a copy of the list, without the lock, so that it
 * may call back. */
#include "api/endpoint.h"

static aoot_result push_draft(struct api_events *list, const struct event_draft *draft)
{
    const aoot_event *event = api_event_create(draft);
    if (!event) return error_no_memory();
    api_events_push(list, event);
    return AOOT_OK;
}

static aoot_result list_far_ends(aoot_object *object, struct api_events *list)
{
    struct endpoint far_ends[MAX_FAR_ENDS];
    const int count = api_list_far_ends(object, far_ends);
    const bool is_sink = object->kind == KIND_SINK;
    aoot_result result = AOOT_OK;
    for (int i = 0; i < count && !result; i++) {
        double ratio = 0;
        if (is_sink) sink_fill_ratio(object->sink.engine, &far_ends[i], &ratio);
        result = push_draft(
            list, &(struct event_draft){AOOT_EVENT_ADD, &ratio, is_sink, .endpoint = far_ends[i]});
    }
    return result;
}

static aoot_result list_one_source(aoot_object *sink, const aoot_endpoint *only,
                                   struct api_events *list)
{
    double ratio = 0;
    struct event_draft draft = {AOOT_EVENT_ADD, &ratio, .value_count = 1};
    const struct endpoint *source = &draft.endpoint;
    aoot_result result = endpoint_from_public(sink, only, ENDPOINT_TO_COMPARE, &draft.endpoint);
    if (!result)
        result = endpoint_result(source, sink_fill_ratio(sink->sink.engine, source, &ratio));
    return result ? result : push_draft(list, &draft);
}

static aoot_result list_peers(const struct client_port *connection, struct api_events *list)
{
    int count = 0;
    const struct listed_peer *peers = connection ? client_port_peers(connection, &count) : NULL;
    aoot_result result = AOOT_OK;
    for (int i = 0; i < count && !result; i++) {
        const double is_relayed = peers[i].is_relayed;
        result =
            push_draft(list, &(struct event_draft){AOOT_EVENT_PEER_JOIN, &is_relayed, 1,
                                                   .endpoint = {peers[i].address, peers[i].id}});
    }
    return result;
}

aoot_result aoot_list(aoot_object *object, const aoot_endpoint *only,
                      void (*visit)(void *user, const aoot_event *event), void *user)
{
    if (!visit) return error_check_pointer(NULL, "the function");
    aoot_result result = api_enter(object, only ? KIND_SINK : KIND_ANY);
    if (result) return result;

    struct api_events list = {0};
    if (only)
        result = list_one_source(object, only, &list);
    else if (object->kind == KIND_CLIENT)
        result = list_peers(object->client.connection, &list);
    else
        result = list_far_ends(object, &list);
    api_leave(object, result);

    for (const aoot_event *event; (event = api_events_pop(&list)); aoot_event_free(event))
        if (!result) visit(user, event);
    return result;
}
