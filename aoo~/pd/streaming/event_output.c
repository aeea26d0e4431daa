#include "pd/streaming/event_output.h"

#include "pd/data_atoms.h"
#include "pd/format_atoms.h"
#include "pd/streaming/rtp_atoms.h"

/* In one call, so that a flood from the network cannot hold up the audio. */
enum { MAX_EVENTS_AT_ONCE = 1024 };

/* Seconds since 1970 are too many for Pd's floats. */
static double wall_origin_seconds;

void event_output_begin_time(void)
{
    wall_origin_seconds = aoot_wall_seconds();
}

/* Of the events that begin with their far end. NULL for any other. */
static const char *selector_of(int32_t type)
{
    switch (type) {
    case AOOT_EVENT_ADD: return "add";
    case AOOT_EVENT_REMOVE: return "remove";
    case AOOT_EVENT_PING: return "ping";
    case AOOT_EVENT_STAT: return "stats";
    case AOOT_EVENT_PATH_STAT: return "path_stats";
    case AOOT_EVENT_PATH: return "path";
    case AOOT_EVENT_INVITE: return "invite";
    case AOOT_EVENT_UNINVITE: return "uninvite";
    case AOOT_EVENT_FRAGMENTS_RESENT: return "frame_resent";
    case AOOT_EVENT_FORMAT: return "format";
    case AOOT_EVENT_START: return "start";
    case AOOT_EVENT_STOP: return "stop";
    case AOOT_EVENT_STATE: return "state";
    case AOOT_EVENT_LATENCY: return "latency";
    case AOOT_EVENT_LATENCY_NEEDED: return "latency_needed";
    case AOOT_EVENT_TIME: return "time";
    case AOOT_EVENT_CUE: return "msg";
    case AOOT_EVENT_BLOCKS_DROPPED: return "block_dropped";
    case AOOT_EVENT_BLOCKS_RESENT: return "block_resent";
    case AOOT_EVENT_BLOCKS_EMPTY: return "block_xrun";
    case AOOT_EVENT_UNDERRUN: return "underrun";
    case AOOT_EVENT_OVERRUN: return "overrun";
    case AOOT_EVENT_INVITE_DECLINED: return "invite_decline";
    case AOOT_EVENT_INVITE_TIMEOUT: return "invite_timeout";
    case AOOT_EVENT_UNINVITE_TIMEOUT: return "uninvite_timeout";
    default: return NULL;
    }
}

static struct output *far_end_output(const char *selector, const aoot_event *event)
{
    struct output *output = output_create(selector, event->data.size);
    output_add_endpoint(output, &event->endpoint);
    if (event->path.port) output_add_address(output, &event->path);
    if (*event->name) output_add_word(output, event->name);
    if (event->type == AOOT_EVENT_FORMAT) output_add_format(output, &event->format);

    const double origin = event->type == AOOT_EVENT_TIME ? wall_origin_seconds : 0;
    for (int i = 0; i < event->value_count; i++)
        output_add_number(output, event->values[i] - origin);
    output_add_data(output, &event->data);
    return output;
}

static struct output *discovery_output(const char *selector, const char *role,
                                       const aoot_event *event)
{
    struct output *output = output_create(selector, 0);
    output_add_word(output, role);
    output_add_word(output, event->name);
    output_add_endpoint(output, &event->endpoint);
    return output;
}

static struct output *sap_output(const aoot_event *event)
{
    const bool is_found = event->type == AOOT_EVENT_SAP_FOUND;
    struct output *output = output_create(is_found ? "sap" : "sap_gone", 0);
    output_add_word(output, event->name);
    if (!is_found) return output;
    output_add_address(output, &event->endpoint);
    output_add_rtp_format(output, &event->format);
    return output;
}

struct output *event_output_status(const struct stream_object *object, const char *cause,
                                   const char *sentence, const aoot_endpoint *far_end)
{
    post("%s: %s", class_getname(object->base.pd.ob_pd), sentence);
    struct output *output = output_create("status", 0);
    output_add_word(output, cause);
    output_add_word(output, sentence);
    if (far_end && (far_end->port || far_end->user)) output_add_endpoint(output, far_end);
    return output;
}

/* NULL for what goes to Pd's window only. */
static struct output *translate(const struct stream_object *object, const aoot_event *event)
{
    const char *selector = selector_of(event->type);
    if (selector) return far_end_output(selector, event);

    const t_object *pd = &object->base.pd;
    switch (event->type) {
    case AOOT_EVENT_PROBLEM: post_error(pd, "%s", event->text); return NULL;
    case AOOT_EVENT_HINT: post("%s: %s", class_getname(pd->ob_pd), event->text); return NULL;
    case AOOT_EVENT_STATUS:
        return event_output_status(object, event->name, event->text, &event->endpoint);
    case AOOT_EVENT_SOURCE_FOUND: return discovery_output("found", "source", event);
    case AOOT_EVENT_SOURCE_LOST: return discovery_output("lost", "source", event);
    case AOOT_EVENT_SINK_FOUND: return discovery_output("found", "sink", event);
    case AOOT_EVENT_SINK_LOST: return discovery_output("lost", "sink", event);
    case AOOT_EVENT_SAP_FOUND:
    case AOOT_EVENT_SAP_LOST: return sap_output(event);
    default: return NULL;
    }
}

/* FNV-1a. */
static uint64_t hash_text(uint64_t hash, const char *text)
{
    do hash = (hash ^ (uint8_t)*text) * 0x100000001b3U;
    while (*text++);
    return hash;
}

/* The events about one far end keep their order behind its cues. If two far ends share a number,
 * the events of one are a tick late at worst. */
static uint64_t subject_of(const aoot_endpoint *endpoint)
{
    const uint64_t id = (uint32_t)endpoint->id;
    if (endpoint->user) return hash_text(hash_text(id, endpoint->group), endpoint->user);
    return hash_text(id | (uint64_t)endpoint->port << 32, endpoint->host);
}

static void schedule(struct stream_object *object, const aoot_event *event)
{
    double due = 0;
    if (event->type == AOOT_EVENT_CUE) {
        const int64_t processed = (int64_t)stream_object_get(object, AOOT_OPTION_FRAMES);
        due = dsp_timing_time_of(&object->base.timing, event->frame - processed);
    }
    outlet_schedule(&object->base.outlet, translate(object, event), subject_of(&event->endpoint),
                    due);
}

static void set_event_clock(const struct stream_object *object)
{
    double due = 0;
    if (outlet_next_due(&object->base.outlet, &due)) clock_set(object->event_clock, due);
}

bool event_output_send(struct stream_object *object)
{
    for (int i = 0; i < MAX_EVENTS_AT_ONCE; i++) {
        const aoot_event *event = aoot_take_event(object->api);
        if (!event) break;
        schedule(object, event);
        aoot_event_free(event);
        if (!outlet_send_due(&object->base.outlet)) return false;
    }
    if (!outlet_send_due(&object->base.outlet)) return false;
    set_event_clock(object);
    return true;
}

/* Once a cue has to wait for its sample, those behind it have to as well. */
void event_output_answer(struct stream_object *object)
{
    double due = 0;
    for (int i = 0; i < MAX_EVENTS_AT_ONCE; i++) {
        const aoot_event *event = aoot_take_event(object->api);
        if (!event) break;
        const bool keeps_order =
            event->type == AOOT_EVENT_CUE ||
            (event->type != AOOT_EVENT_SAP_FOUND && outlet_next_due(&object->base.outlet, &due));
        if (keeps_order)
            schedule(object, event);
        else
            signal_object_answer(&object->base, translate(object, event));
        aoot_event_free(event);
    }
    set_event_clock(object);
}
