#include "peers/rendezvous/event.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Bounds the memory that others can tie up while the host takes no events. */
enum { MAX_WAITING_BYTES = 8 << 20 };

enum { SENTENCE_BYTES = 512 };

static size_t size_of(const char *text)
{
    return (text ? strlen(text) : 0) + 1;
}

static char *append(char **end, const char *text)
{
    char *copy = memcpy(*end, text ? text : "", size_of(text));
    *end += size_of(text);
    return copy;
}

void rendezvous_events_post(struct rendezvous_events *events, const struct rendezvous_event *draft)
{
    const size_t bytes = sizeof *draft + size_of(draft->group) + size_of(draft->user) +
                         size_of(draft->text) + draft->content.size;
    struct rendezvous_event *event = malloc(bytes);
    if (!event) return;
    *event = *draft;
    event->bytes = bytes;
    char *end = (char *)(event + 1), *text = append(&end, draft->text);
    text_make_printable(text);
    event->text = text;
    event->group = append(&end, draft->group);
    event->user = append(&end, draft->user);
    if (draft->content.size > 0)
        event->content.bytes = memcpy(end, draft->content.bytes, draft->content.size);
    atomic_fetch_add(&events->bytes, bytes);
    mpsc_queue_push(&events->posted, &event->link);
}

__attribute__((format(printf, 3, 0))) static void post_sentence(struct rendezvous_events *events,
                                                                struct failure_name failure,
                                                                const char *format, va_list values)
{
    char text[SENTENCE_BYTES];
    (void)vsnprintf(text, sizeof text, format, values);
    if (!rendezvous_events_are_backed_up(events))
        rendezvous_events_post(events, &(struct rendezvous_event){.kind = RENDEZVOUS_PROBLEM,
                                                                  .text = text,
                                                                  .failure = failure});
}

void rendezvous_events_post_problem(struct rendezvous_events *events, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    post_sentence(events, (struct failure_name){0}, format, values);
    va_end(values);
}

void rendezvous_events_post_failure(struct rendezvous_events *events, const char *action,
                                    const char *cause, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    post_sentence(events, (struct failure_name){action, cause}, format, values);
    va_end(values);
}

bool rendezvous_events_are_backed_up(struct rendezvous_events *events)
{
    return atomic_load(&events->bytes) > MAX_WAITING_BYTES;
}

struct rendezvous_event *rendezvous_events_take(struct rendezvous_events *events)
{
    if (!events->taken.first) fifo_push_all(&events->taken, mpsc_queue_take_all(&events->posted));
    struct rendezvous_event *event = (struct rendezvous_event *)fifo_pop(&events->taken);
    if (event) atomic_fetch_sub(&events->bytes, event->bytes);
    return event;
}

void rendezvous_events_clear(struct rendezvous_events *events)
{
    for (struct rendezvous_event *event; (event = rendezvous_events_take(events));) free(event);
}

/* The length of the printable character at `at`, or 0. */
static size_t printable_length(const uint8_t *at)
{
    if (at[0] < 0x80) return at[0] >= ' ' && at[0] != 0x7f;
    if (at[0] < 0xc2 || at[0] > 0xf4 || (at[0] == 0xc2 && at[1] < 0xa0)) return 0;
    const size_t length = at[0] < 0xe0 ? 2 : at[0] < 0xf0 ? 3 : 4;
    for (size_t i = 1; i < length; i++)
        if ((at[i] & 0xc0) != 0x80) return 0;
    return length;
}

void text_make_printable(char *text)
{
    while (*text) {
        const size_t length = printable_length((const uint8_t *)text);
        if (length == 0) *text = '?';
        text += length;
    }
}
