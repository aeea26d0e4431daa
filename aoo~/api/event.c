#include "api/event.h"

#include "api/format.h"
#include "base/numbers.h"
#include "node/problem.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Several polls' worth, and more than the longest list of aoot_list(). */
enum { MAX_WAITING_EVENTS = 4096 };

/* One allocation: the values, then the data and the texts, follow it. */
struct stored_event {
    struct link link;
    aoot_event event;
    double values[];
};

static struct stored_event *stored_event_of(const aoot_event *event)
{
    return (void *)((const char *)event - offsetof(struct stored_event, event));
}

void aoot_event_free(const aoot_event *event)
{
    if (event) free(stored_event_of(event));
}

static size_t text_bytes(const char *text)
{
    return text ? strlen(text) + 1 : 0;
}

static const void *store(char **at, const void *bytes, size_t size)
{
    if (size == 0) return NULL;
    const void *copy = memcpy(*at, bytes, size);
    *at += size;
    return copy;
}

static const char *store_text(char **at, const char *text)
{
    return text ? store(at, text, text_bytes(text)) : "";
}

/* A peer's name lasts as long as the process, and needs no copy. */
static aoot_endpoint store_endpoint(char **at, const struct address *address, int32_t id)
{
    aoot_endpoint endpoint = {.host = "", .port = address->port, .id = id};
    if (address->peer) {
        endpoint.group = address->peer->group;
        endpoint.user = address->peer->user;
    }
    if (address->peer || !address_equal(address, &(struct address){0})) {
        address_host_text(address, *at);
        endpoint.host = *at;
        *at += HOST_TEXT_BYTES;
    }
    return endpoint;
}

const aoot_event *api_event_create(const struct event_draft *draft)
{
    const size_t value_bytes = (size_t)draft->value_count * sizeof(double);
    struct stored_event *stored =
        malloc(sizeof *stored + value_bytes + draft->data.size + 2 * (size_t)HOST_TEXT_BYTES +
               text_bytes(draft->name) + text_bytes(draft->text) + text_bytes(draft->action));
    if (!stored) return NULL;

    aoot_event *event = &stored->event;
    *event = (aoot_event){.type = draft->type,
                          .value_count = draft->value_count,
                          .format = draft->format,
                          .data = {draft->data.type, draft->data.size, NULL},
                          .frame = draft->frame};
    char *at = (char *)stored->values;
    event->values = store(&at, draft->values, value_bytes);
    event->data.bytes = store(&at, draft->data.bytes, draft->data.size);
    event->endpoint = store_endpoint(&at, &draft->endpoint.address, draft->endpoint.id);
    event->path = store_endpoint(&at, &draft->path, 0);
    event->name = store_text(&at, draft->name);
    event->text = store_text(&at, draft->text);
    event->action = store_text(&at, draft->action);
    return event;
}

/* 0 for none. A switch, so that the compiler tells of a kind that is missing. */
static int32_t type_of_stream_event(enum event_kind kind)
{
    switch (kind) {
    case EVENT_ADD: return AOOT_EVENT_ADD;
    case EVENT_REMOVE: return AOOT_EVENT_REMOVE;
    case EVENT_PING: return AOOT_EVENT_PING;
    case EVENT_STAT: return AOOT_EVENT_STAT;
    case EVENT_PATH_STAT: return AOOT_EVENT_PATH_STAT;
    case EVENT_PROBLEM: return AOOT_EVENT_PROBLEM;
    case EVENT_STATUS: return AOOT_EVENT_STATUS;
    case EVENT_INVITE: return AOOT_EVENT_INVITE;
    case EVENT_UNINVITE: return AOOT_EVENT_UNINVITE;
    case EVENT_FRAME_RESENT: return AOOT_EVENT_FRAGMENTS_RESENT;
    case EVENT_PATH: return AOOT_EVENT_PATH;
    case EVENT_FORMAT: return AOOT_EVENT_FORMAT;
    case EVENT_START: return AOOT_EVENT_START;
    case EVENT_STOP: return AOOT_EVENT_STOP;
    case EVENT_STATE: return AOOT_EVENT_STATE;
    case EVENT_LATENCY: return AOOT_EVENT_LATENCY;
    case EVENT_LATENCY_NEEDED: return AOOT_EVENT_LATENCY_NEEDED;
    case EVENT_TIME: return AOOT_EVENT_TIME;
    case EVENT_CUE: return AOOT_EVENT_CUE;
    case EVENT_BLOCK_DROPPED: return AOOT_EVENT_BLOCKS_DROPPED;
    case EVENT_BLOCK_RESENT: return AOOT_EVENT_BLOCKS_RESENT;
    case EVENT_BLOCK_XRUN: return AOOT_EVENT_BLOCKS_EMPTY;
    case EVENT_UNDERRUN: return AOOT_EVENT_UNDERRUN;
    case EVENT_OVERRUN: return AOOT_EVENT_OVERRUN;
    case EVENT_INVITE_DECLINE: return AOOT_EVENT_INVITE_DECLINED;
    case EVENT_INVITE_TIMEOUT: return AOOT_EVENT_INVITE_TIMEOUT;
    case EVENT_UNINVITE_TIMEOUT: return AOOT_EVENT_UNINVITE_TIMEOUT;
    case EVENT_ARRIVALS: return AOOT_EVENT_ARRIVALS;
    case EVENT_UNPROVEN: break;
    }
    return 0;
}

const aoot_event *api_event_of_stream(const struct event *event)
{
    const bool is_stat = event->kind == EVENT_STAT || event->kind == EVENT_PATH_STAT;
    struct event_draft draft = {
        .type = type_of_stream_event(event->kind),
        .values = event->figures,
        .value_count = event->figure_count,
        .endpoint = event->endpoint,
        .path = event->path,
        .name = is_stat ? event->text : event->cause,
        .text = is_stat ? NULL : event->text,
        .data = event->content,
        .frame = event->kind == EVENT_CUE ? event->frame : 0,
    };
    if (event->kind == EVENT_FORMAT || event->kind == EVENT_ARRIVALS)
        draft.format = format_to_public(&event->format);
    if (event->kind == EVENT_ARRIVALS) {
        draft.values = (const void *)event->content.bytes;
        draft.value_count = (int)(event->content.size / sizeof(double));
        draft.data = (struct typed_data){0};
    }
    return draft.type ? api_event_create(&draft) : NULL;
}

const aoot_event *api_event_of_discovery(const struct discovery_event *event)
{
    const bool is_source = event->role == ROLE_SOURCE;
    const int32_t found = is_source ? AOOT_EVENT_SOURCE_FOUND : AOOT_EVENT_SINK_FOUND;
    const int32_t lost = is_source ? AOOT_EVENT_SOURCE_LOST : AOOT_EVENT_SINK_LOST;
    return api_event_create(&(struct event_draft){.type = event->is_present ? found : lost,
                                                  .endpoint = event->endpoint,
                                                  .name = event->name});
}

static int32_t type_of_rendezvous_event(enum rendezvous_event_kind kind)
{
    switch (kind) {
    case RENDEZVOUS_PROBLEM: return AOOT_EVENT_PROBLEM;
    case RENDEZVOUS_CONNECTED: return AOOT_EVENT_CONNECTED;
    case RENDEZVOUS_DISCONNECTED: return AOOT_EVENT_DISCONNECTED;
    case RENDEZVOUS_JOINED: return AOOT_EVENT_GROUP_JOINED;
    case RENDEZVOUS_NOT_JOINED: return AOOT_EVENT_GROUP_NOT_JOINED;
    case RENDEZVOUS_LEFT: return AOOT_EVENT_GROUP_LEFT;
    case RENDEZVOUS_NOT_LEFT: return AOOT_EVENT_GROUP_NOT_LEFT;
    case RENDEZVOUS_HANDSHAKE: return AOOT_EVENT_PEER_HANDSHAKE;
    case RENDEZVOUS_TIMEOUT: return AOOT_EVENT_PEER_TIMEOUT;
    case RENDEZVOUS_PEER_JOIN: return AOOT_EVENT_PEER_JOIN;
    case RENDEZVOUS_PEER_LEAVE: return AOOT_EVENT_PEER_LEAVE;
    case RENDEZVOUS_PING: return AOOT_EVENT_PEER_PING;
    case RENDEZVOUS_MESSAGE: return AOOT_EVENT_PEER_MESSAGE;
    default: return 0;
    }
}

const aoot_event *api_event_of_rendezvous(const struct rendezvous_event *event)
{
    const double times[] = {event->arrival_seconds, event->due_seconds};
    const double user_id = event->id, is_relayed = event->is_relayed;
    struct event_draft draft = {
        .type = type_of_rendezvous_event(event->kind),
        .data = event->content,
    };
    if (event->address.peer) draft.endpoint = (struct endpoint){event->address, event->id};
    switch (event->kind) {
    case RENDEZVOUS_PROBLEM:
        draft.text = event->text;
        draft.name = event->failure.cause;
        draft.action = event->failure.action;
        break;
    case RENDEZVOUS_JOINED:
        draft.name = event->group;
        draft.values = &user_id;
        draft.value_count = 1;
        break;
    case RENDEZVOUS_NOT_JOINED:
    case RENDEZVOUS_LEFT:
    case RENDEZVOUS_NOT_LEFT: draft.name = event->group; break;
    case RENDEZVOUS_PEER_JOIN:
        draft.values = &is_relayed;
        draft.value_count = 1;
        break;
    case RENDEZVOUS_PING:
        draft.values = event->ping_ms;
        draft.value_count = COUNT_OF(event->ping_ms);
        break;
    case RENDEZVOUS_MESSAGE:
        draft.values = times;
        draft.value_count = COUNT_OF(times);
        break;
    default: break;
    }
    return draft.type ? api_event_create(&draft) : NULL;
}

void api_events_release(struct api_events *events)
{
    fifo_free_all(&events->waiting);
}

void api_events_push_always(struct api_events *events, const aoot_event *event)
{
    fifo_push(&events->waiting, &stored_event_of(event)->link);
    events->count++;
    atomic_store(&events->has_any, true);
}

void api_events_push(struct api_events *events, const aoot_event *event)
{
    if (event && events->count < MAX_WAITING_EVENTS) {
        api_events_push_always(events, event);
        return;
    }
    aoot_event_free(event);
    events->has_lost_any = true;
    atomic_store(&events->has_any, true);
}

void api_events_push_problem(struct api_events *events, const char *format, ...)
{
    char text[2 * PROBLEM_BYTES];
    va_list values;
    va_start(values, format);
    (void)vsnprintf(text, sizeof text, format, values);
    va_end(values);
    api_events_push(events,
                    api_event_create(&(struct event_draft){AOOT_EVENT_PROBLEM, .text = text}));
}

const aoot_event *api_events_pop(struct api_events *events)
{
    if (events->count == 0 && events->has_lost_any) {
        events->has_lost_any = false;
        api_events_push_problem(events, "some events were lost, since they were not taken in time "
                                        "or memory ran out");
    }
    const struct stored_event *stored = (struct stored_event *)fifo_pop(&events->waiting);
    if (!stored) return NULL;
    atomic_store(&events->has_any, --events->count > 0 || events->has_lost_any);
    return &stored->event;
}
