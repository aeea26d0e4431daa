#include "stream/status.h"

#include <stdarg.h>
#include <stdio.h>

static const char *const WORDS[] = {
    [CAUSE_NONE] = "ok",
    [CAUSE_NO_PORT] = "no_port",
    [CAUSE_NO_KEY_YET] = "no_key_yet",
    [CAUSE_OTHER_KEY] = "other_key",
    [CAUSE_NOT_ALLOWED] = "not_allowed",
    [CAUSE_REFUSED] = "refused",
    [CAUSE_NO_AUDIO] = "no_audio",
    [CAUSE_NOTHING_HEARD] = "nothing_heard",
    [CAUSE_OTHER_ID] = "other_id",
    [CAUSE_FILTERED] = "filtered",
    [CAUSE_UNREADABLE] = "unreadable",
    [CAUSE_NO_FORMAT] = "no_format",
    [CAUSE_NOT_SENDING] = "not_sending",
    [CAUSE_BUFFERING] = "buffering",
    [CAUSE_TOO_LATE] = "too_late",
    [CAUSE_LOSS] = "loss",
    [CAUSE_PAST_OUTLETS] = "past_outlets",
    [CAUSE_GAIN_ZERO] = "gain_zero",
    [CAUSE_NOT_STARTED] = "not_started",
    [CAUSE_NO_SINKS] = "no_sinks",
    [CAUSE_PAUSED] = "paused",
    [CAUSE_NO_ANSWER] = "no_answer",
    [CAUSE_GATED] = "gated",
};

struct event *status_event(enum cause cause, const struct endpoint *far_end, const char *sentence)
{
    struct event *event = event_of_problem(far_end, sentence);
    if (!event) return NULL;
    event->kind = EVENT_STATUS;
    event->cause = WORDS[cause];
    if (far_end) event->endpoint = *far_end;
    return event;
}

void status_add(struct status *status, enum cause cause, const struct endpoint *far_end,
                const char *format, ...)
{
    char sentence[STATUS_TEXT_BYTES];
    va_list values;
    va_start(values, format);
    (void)vsnprintf(sentence, sizeof sentence, format, values);
    va_end(values);
    event_post(status->events, status_event(cause, far_end, sentence));
    status->count++;
}
