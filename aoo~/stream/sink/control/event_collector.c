#include "stream/sink/control/event_collector.h"

#include "stream/rate_problem.h"

#include <stdlib.h>

void event_collector_release(struct event_collector *collector)
{
    event_queue_release(&collector->queue);
    fifo_free_all(&collector->held);
}

bool event_collector_has_events(struct event_collector *collector)
{
    struct sink_shared *shared = collector->shared;
    return atomic_load_explicit(&collector->has_backlog, memory_order_relaxed) ||
           atomic_load_explicit(&shared->card_has_wrong_rate, memory_order_relaxed) ||
           !report_ring_is_empty(&shared->reports) || !mpsc_queue_is_empty(&shared->events);
}

/* The event may be NULL. */
static void queue_for(struct event_collector *collector, const struct shared_input *input,
                      struct event *event)
{
    if (event) event->endpoint = input->listed_endpoint;
    event_push(&collector->queue.events, event);
}

static void take_endpoint(struct event_collector *collector, struct shared_input *input,
                          const struct endpoint *endpoint)
{
    if (source_list_has(&collector->sources, input))
        queue_for(collector, input, event_create(EVENT_REMOVE, NULL, NULL));
    source_list_set(&collector->sources, input, endpoint);
    queue_for(collector, input, event_create(EVENT_ADD, NULL, NULL));
}

static void take_end(struct event_collector *collector, struct shared_input *input)
{
    queue_for(collector, input, event_create(EVENT_REMOVE, NULL, NULL));
    source_list_remove(&collector->sources, input);
    mpsc_queue_push(&collector->shared->returns, &input->end_command.link);
}

static void take_cues(struct event_collector *collector, const struct mixer_report *report)
{
    for (struct link *link = report->cues, *next; link; link = next) {
        next = link->next;
        struct event *cue = (struct event *)link;
        atomic_fetch_sub(&report->input->waiting_cue_bytes,
                         (int64_t)(sizeof *cue + cue->content.size));
        if (report->kind == REPORT_DUE_CUES)
            queue_for(collector, report->input, cue);
        else
            free(cue);
    }
}

static struct event *event_of_format(const struct format *format)
{
    struct event *event = event_create(EVENT_FORMAT, NULL, NULL);
    if (event) event->format = *format;
    return event;
}

static void take_report(struct event_collector *collector, const struct mixer_report *report)
{
    struct shared_input *input = report->input;
    switch (report->kind) {
    case REPORT_ENDPOINT: take_endpoint(collector, input, &report->endpoint); break;
    case REPORT_ENDED: take_end(collector, input); break;
    case REPORT_EVENT:
        queue_for(collector, input,
                  event_with_figures(report->event.kind, NULL, report->event.figures,
                                     report->event.figure_count));
        break;
    case REPORT_FORMAT: queue_for(collector, input, event_of_format(&report->format)); break;
    case REPORT_START: queue_for(collector, input, report->start_event); break;
    case REPORT_DUE_CUES:
    case REPORT_STALE_CUES: take_cues(collector, report); break;
    case REPORT_OVERFLOW:
        event_push(&collector->queue.events, event_of_problem(NULL, EVENTS_LOST_TEXT));
        break;
    }
}

/* It reads no more than the ring holds, so a busy audio thread cannot keep it going. */
static void take_reports(struct event_collector *collector)
{
    struct mixer_report report;
    for (int i = 0;
         i < REPORT_RING_CAPACITY && report_ring_read(&collector->shared->reports, &report); i++)
        take_report(collector, &report);
}

void event_collector_begin_round(struct event_collector *collector, int rate_hz)
{
    struct sink_shared *shared = collector->shared;
    if (atomic_exchange(&shared->card_has_wrong_rate, false))
        event_push(&collector->queue.events,
                   rate_problem_of_card_slope(rate_hz, atomic_load(&shared->measured_card_slope)));
    if (!collector->held.first) {
        fifo_push_all(&collector->held, mpsc_queue_take_all(&shared->events));
        collector->awaited_namings = atomic_load(&shared->posted_namings);
    }
    take_reports(collector);
}

void event_collector_end_round(struct event_collector *collector)
{
    /* Read before the ring, which then holds the reports that it counts. */
    const uint64_t reported_namings = atomic_load(&collector->shared->reported_namings);
    take_reports(collector);
    if (reported_namings < collector->awaited_namings) return;
    fifo_push_all(&collector->queue.events, collector->held.first);
    collector->held = (struct fifo){0};
}

struct event *event_collector_take(struct event_collector *collector)
{
    struct event *event = event_queue_take(&collector->queue);
    atomic_store_explicit(&collector->has_backlog,
                          !event_queue_is_empty(&collector->queue) || collector->held.first,
                          memory_order_relaxed);
    return event;
}
