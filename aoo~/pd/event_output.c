#include "pd/event_output.h"

#include "pd/data_atoms.h"
#include "pd/format_atoms.h"

/* Seconds since 1970 are too many for Pd's floats. */
static double wall_origin_seconds;

void event_output_begin_time(void)
{
    struct instant now = node_now();
    wall_origin_seconds = now.seconds + now.wall_offset;
}

/* A switch, so that the compiler tells of a kind that is missing. */
static const char *selector_of(enum event_kind kind)
{
    switch (kind) {
    case EVENT_ADD: return "add";
    case EVENT_REMOVE: return "remove";
    case EVENT_PING: return "ping";
    case EVENT_STAT: return "stats";
    case EVENT_PATH_STAT: return "path_stats";
    case EVENT_PATH: return "path";
    case EVENT_INVITE: return "invite";
    case EVENT_UNINVITE: return "uninvite";
    case EVENT_FRAME_RESENT: return "frame_resent";
    case EVENT_FORMAT: return "format";
    case EVENT_START: return "start";
    case EVENT_STOP: return "stop";
    case EVENT_STATE: return "state";
    case EVENT_LATENCY: return "latency";
    case EVENT_LATENCY_NEEDED: return "latency_needed";
    case EVENT_TIME: return "time";
    case EVENT_CUE: return "msg";
    case EVENT_BLOCK_DROPPED: return "block_dropped";
    case EVENT_BLOCK_RESENT: return "block_resent";
    case EVENT_BLOCK_XRUN: return "block_xrun";
    case EVENT_UNDERRUN: return "underrun";
    case EVENT_OVERRUN: return "overrun";
    case EVENT_INVITE_DECLINE: return "invite_decline";
    case EVENT_INVITE_TIMEOUT: return "invite_timeout";
    case EVENT_UNINVITE_TIMEOUT: return "uninvite_timeout";
    case EVENT_STATUS:
    case EVENT_UNPROVEN:
    case EVENT_PROBLEM: break;
    }
    return "problem";
}

struct output *event_output(const struct event *event)
{
    struct output *output = output_create(selector_of(event->kind), event->content.size);
    output_add_endpoint(output, &event->endpoint);
    if (event->kind == EVENT_PATH || event->kind == EVENT_PATH_STAT)
        output_add_address(output, &event->path);
    if (event->kind == EVENT_STAT || event->kind == EVENT_PATH_STAT)
        output_add_word(output, event->text);
    if (event->kind == EVENT_FORMAT) output_add_format(output, &event->format);

    double origin = event->kind == EVENT_TIME ? wall_origin_seconds : 0;
    for (int i = 0; i < event->figure_count; i++)
        output_add_number(output, event->figures[i] - origin);
    output_add_data(output, &event->content);
    return output;
}

struct output *discovery_event_output(const struct discovery_event *event)
{
    struct output *output = output_create(event->is_present ? "found" : "lost", 0);
    output_add_word(output, event->role == ROLE_SOURCE ? "source" : "sink");
    output_add_word(output, event->name);
    output_add_endpoint(output, &event->endpoint);
    return output;
}
