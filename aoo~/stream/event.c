#include "stream/event.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct event *event_create(enum event_kind kind, const struct endpoint *endpoint,
                           const struct typed_data *content)
{
    struct event *event = calloc(1, sizeof *event + (content ? content->size : 0));
    if (!event) return NULL;
    event->kind = kind;
    if (endpoint) event->endpoint = *endpoint;
    if (content && content->size > 0) {
        const uint8_t *bytes = memcpy(event + 1, content->bytes, content->size);
        event->content = (struct typed_data){content->type, content->size, bytes};
    }
    return event;
}

struct event *event_with_figures(enum event_kind kind, const struct endpoint *endpoint,
                                 const double *figures, int count)
{
    struct event *event = event_create(kind, endpoint, NULL);
    if (!event) return NULL;
    event->figure_count = count;
    for (int i = 0; i < count; i++) event->figures[i] = figures[i];
    return event;
}

struct event *event_of_problem(const struct endpoint *endpoint, const char *reason)
{
    char name[ENDPOINT_TEXT_BYTES] = "", text[512];
    if (endpoint) endpoint_text(endpoint, name);
    (void)snprintf(text, sizeof text, "%s%s%s", name, endpoint ? ": " : "", reason);
    const struct typed_data content = {DATA_TEXT, strlen(text) + 1, (const uint8_t *)text};
    struct event *event = event_create(EVENT_PROBLEM, NULL, &content);
    if (!event) return NULL;
    event->text = (const char *)event->content.bytes;
    event->content = (struct typed_data){0};
    return event;
}

void event_post(struct mpsc_queue *events, struct event *event)
{
    if (event) mpsc_queue_push(events, &event->link);
}

void event_push(struct fifo *events, struct event *event)
{
    if (event) fifo_push(events, &event->link);
}

void event_post_stats(struct mpsc_queue *events, const struct endpoint *endpoint,
                      const struct stat_figure *stats, int count)
{
    event_post_path_stats(events, endpoint, NULL, stats, count);
}

void event_post_path_stats(struct mpsc_queue *events, const struct endpoint *endpoint,
                           const struct address *path, const struct stat_figure *stats, int count)
{
    for (int i = 0; i < count; i++) {
        struct event *event =
            event_with_figures(path ? EVENT_PATH_STAT : EVENT_STAT, endpoint, &stats[i].value, 1);
        if (event) event->text = stats[i].name;
        if (event && path) event->path = *path;
        event_post(events, event);
    }
}

struct event *event_of_ping(const struct endpoint *endpoint, const struct ping_message *pong,
                            double their_wall_offset, struct instant now)
{
    const double wall_difference = their_wall_offset - now.wall_offset;
    const double out = pong->received - pong->sent + wall_difference;
    const double back = now.seconds - pong->answered - wall_difference;
    const double figures[] = {1e3 * out, 1e3 * back, 1e3 * (out + back),
                              1e3 * (now.seconds - pong->sent)};
    return event_with_figures(EVENT_PING, endpoint, figures, 4);
}
