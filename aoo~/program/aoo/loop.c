#include "program/aoo/loop.h"

#include "os/clock.h"
#include "os/process.h"
#include "program/aoo/report.h"

#include <stdio.h>

static const double ROUND_SECONDS = 0.02, SLOW_ROUND_SECONDS = 0.1;
static bool is_slow;

/* So that a flood of events cannot keep the loop from its other work. */
enum { EVENTS_PER_ROUND = 4096 };

bool loop_wait(void)
{
    static bool has_lost_output;
    if (!has_lost_output && ferror(stdout)) {
        has_lost_output = true;
        return false;
    }
    if (!process_is_asked_to_end()) clock_sleep(is_slow ? SLOW_ROUND_SECONDS : ROUND_SECONDS);
    if (!process_is_asked_to_end()) return true;
    process_forget_request_to_end();
    return false;
}

void loop_slow_down(void)
{
    is_slow = true;
}

bool loop_is_due(double *next_seconds, double period_seconds)
{
    const double now = clock_seconds();
    if (now < *next_seconds) return false;
    *next_seconds += period_seconds;
    if (*next_seconds <= now) *next_seconds = now + period_seconds;
    return true;
}

void loop_take_events(aoot_object *object, loop_handler *handle, void *user)
{
    if (!object) return;
    aoot_poll(object);
    for (int i = 0; i < EVENTS_PER_ROUND; i++) {
        const aoot_event *event = aoot_take_event(object);
        if (!event) return;
        if (event->type == AOOT_EVENT_PROBLEM) report_warning("%s", event->text);
        if (event->type == AOOT_EVENT_HINT) report_note("%s", event->text);
        if (handle) handle(user, event);
        aoot_event_free(event);
    }
}
