#include "program/aoo/stream/far_ends.h"

#include "os/clock.h"
#include "program/aoo/json.h"
#include "program/aoo/loop.h"
#include "program/aoo/report.h"
#include "program/aoo/stream_flags.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static const double REQUEST_SECONDS = 1;

/* A sink has so long to answer. */
static const double ANSWER_SECONDS = 2.5;

/* Gaps are summed up, so that a bad network does not fill the log. */
static const double WARNING_SECONDS = 10;

static struct watched_end *find_end(struct far_end_list *list, const aoot_endpoint *endpoint)
{
    for (int i = 0; i < list->count; i++)
        if (address_word_is(&list->ends[i].address, endpoint)) return &list->ends[i];
    return NULL;
}

static void begin_json(const char *name, const aoot_endpoint *endpoint)
{
    json_begin(name);
    json_endpoint("endpoint", endpoint);
}

static void tell(const aoot_event *event, const char *name, const char *words)
{
    if (words) report_note("%s %s", printable_endpoint(&event->endpoint).text, words);
    begin_json(name, &event->endpoint);
    json_end();
}

static void keep_figure(struct watched_end *end, const char *name, double value)
{
    int i = 0;
    while (i < end->figure_count && strcmp(end->figures[i].name, name) != 0) i++;
    if (i == MAX_FIGURES || strlen(name) >= FIGURE_NAME_BYTES) return;
    if (i == end->figure_count) end->figure_count++;
    snprintf(end->figures[i].name, FIGURE_NAME_BYTES, "%s", name);
    end->figures[i].value = value;
}

static void warn_of_gaps(struct watched_end *end)
{
    if (end->dropped_blocks == 0) return;
    const aoot_endpoint endpoint = address_word_endpoint(&end->address);
    report_warning("%s: %.0f %s not come in time; a higher --latency may help",
                   printable_endpoint(&endpoint).text, end->dropped_blocks,
                   end->dropped_blocks == 1 ? "block has" : "blocks have");
    end->dropped_blocks = 0;
    end->next_warning_seconds = clock_seconds() + WARNING_SECONDS;
}

/* Listeners of RTP, of a broadcast or of any id need not answer. */
static void take_status(struct watched_end *end, const aoot_event *event)
{
    const struct printed sink = printable_endpoint(&event->endpoint);
    if (strcmp(event->name, "ok") == 0 && end->is_silent) {
        end->is_silent = false;
        report_note("%s answers", sink.text);
    } else if (strcmp(event->name, "no_answer") == 0 && !end->is_silent &&
               end->address.id != AOOT_ANY_ID &&
               clock_seconds() > end->added_at_seconds + ANSWER_SECONDS) {
        end->is_silent = true;
        report_warning("%s does not answer; check its address, port, id, key and firewall",
                       sink.text);
    }
}

static void take_event_of(struct far_end_list *list, struct watched_end *end,
                          const aoot_event *event)
{
    switch (event->type) {
    case AOOT_EVENT_REMOVE:
        warn_of_gaps(end);
        tell(event, "remove", list->is_source ? NULL : "has gone");
        *end = list->ends[--list->count];
        break;
    case AOOT_EVENT_FORMAT:
        report_note("%s sends %s", printable_endpoint(&event->endpoint).text,
                    stream_format_text(&event->format).text);
        begin_json("format", &event->endpoint);
        stream_format_json(&event->format);
        json_end();
        break;
    case AOOT_EVENT_START: tell(event, "start", "has started"); break;
    case AOOT_EVENT_STOP:
        warn_of_gaps(end);
        tell(event, "stop", "has stopped");
        break;
    case AOOT_EVENT_INVITE: tell(event, "invite", "asks for the stream"); break;
    case AOOT_EVENT_UNINVITE: tell(event, "uninvite", "wants the stream no more"); break;
    case AOOT_EVENT_STATE: end->is_playing = event->values[0] != AOOT_STATE_INACTIVE; break;
    case AOOT_EVENT_BLOCKS_DROPPED: end->dropped_blocks += event->values[0]; break;
    case AOOT_EVENT_STAT: keep_figure(end, event->name, event->values[0]); break;
    case AOOT_EVENT_STATUS: take_status(end, event); break;
    default: break;
    }
}

void far_end_list_handle(struct far_end_list *list, const aoot_event *event)
{
    struct watched_end *end = find_end(list, &event->endpoint);
    if (end) take_event_of(list, end, event);
    if (end || event->type != AOOT_EVENT_ADD || list->count == MAX_WATCHED) return;
    list->ends[list->count++] = (struct watched_end){.address = address_word_of(&event->endpoint),
                                                     .added_at_seconds = clock_seconds()};
    if (list->is_source) report_note("sending to %s", printable_endpoint(&event->endpoint).text);
    tell(event, "add", NULL);
}

void far_end_list_service(struct far_end_list *list)
{
    if (!loop_is_due(&list->next_request_seconds, REQUEST_SECONDS)) return;
    for (struct watched_end *end = list->ends; end < list->ends + list->count; end++) {
        if (clock_seconds() >= end->next_warning_seconds) warn_of_gaps(end);
        if (end->figure_count == 0) continue;
        const aoot_endpoint endpoint = address_word_endpoint(&end->address);
        begin_json("stats", &endpoint);
        for (int i = 0; i < end->figure_count; i++)
            json_number(end->figures[i].name, end->figures[i].value);
        json_end();
    }
    aoot_request_stats(list->object);
    if (list->is_source) aoot_request_status(list->object, true);
}

double far_end_list_highest(const struct far_end_list *list, const char *name)
{
    double highest = NAN;
    for (const struct watched_end *end = list->ends; end < list->ends + list->count; end++)
        for (int i = 0; i < end->figure_count; i++)
            if (strcmp(end->figures[i].name, name) == 0)
                highest = fmax(highest, end->figures[i].value);
    return highest;
}

bool far_end_list_plays(const struct far_end_list *list, const struct address_word *source)
{
    const bool is_numeric =
        !source->host[strspn(source->host, "0123456789.")] || strchr(source->host, ':');
    for (const struct watched_end *end = list->ends; end < list->ends + list->count; end++) {
        aoot_endpoint endpoint = address_word_endpoint(&end->address);
        if (!is_numeric) endpoint.host = source->host;
        if (end->is_playing && address_word_is(source, &endpoint)) return true;
    }
    return false;
}
