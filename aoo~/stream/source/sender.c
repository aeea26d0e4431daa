#include "stream/source/sender.h"

#include "base/numbers.h"
#include "stream/source/contact.h"
#include "stream/source/delivery.h"
#include "stream/source/probation.h"
#include "stream/source/send_legs.h"
#include "stream/source/source_status.h"

#include <stdlib.h>

static const double HELLO_DELAY_SECONDS = 0.005; /* a stream that starts with `add` goes first */
static const double CLOCK_NEWS_SECONDS = 0.2e-3, CLOCK_NEWS_INTERVAL = 0.02;
static const double FEEDBACK_MISSED_SECONDS = 1.5;

static struct sender *enter(struct local_endpoint *local_endpoint, struct instant now,
                            struct outbox *outbox)
{
    struct sender *sender = (struct sender *)local_endpoint;
    sender->station.now = now;
    sender->station.clock.wall_offset = now.wall_offset;
    sender->station.outbox = outbox;
    return sender;
}

static void describe_newest(struct sender *sender, struct target *target,
                            const struct listener *listener)
{
    struct outflow *outflow = sender->phrasing.newest;
    while (outflow && !share_of(outflow, target)) outflow = outflow->older;
    if (outflow) describe_to(outflow, target, listener);
}

static void take_feedback(struct sender *sender, struct target *target, struct listener *listener,
                          const struct feedback_message *feedback)
{
    const struct station *station = &sender->station;
    const bool is_news =
        fabs(feedback->buffer_seconds - listener->buffer_seconds) > listener->buffer_seconds / 8;
    if (is_news) listener->buffer_seconds = feedback->buffer_seconds;
    if (is_news && sender->phrasing.current) outflow_configure(sender->phrasing.current);
    if (feedback_seconds_for(station, target) > 0)
        listener->feedback_at = station->now.seconds;
    else if (target_may_answer(target, listener, true, station->now.seconds))
        describe_newest(sender, target, listener); /* the format says that we want no more */

    /* The sinks behind one `*` share a path; one of them speaks for all. */
    if (!adapts_to(station, target) || listener != target->listeners) return;
    target->thinning.gives_up_width_first = feedback->gives_up_width_first;
    congestion_take_feedback(&target->congestion, feedback, listener->round_trip.seconds,
                             station->clock.card.slope, station->now.seconds);
}

/* Until the sink's first answer to a check, the formats went by the first path alone. */
static bool hear_legs(struct sender *sender, struct target *target, struct listener *listener,
                      const struct address *address, const struct message *message)
{
    const bool took_paths = target->takes_paths;
    const bool is_first = send_legs_hear(&sender->station, target, listener, address, message);
    if (!took_paths && target->takes_paths) describe_newest(sender, target, listener);
    return is_first;
}

/* `from` names the sink as it is listed; `address` is that of the path which it has used. */
static void receive_about(struct sender *sender, struct target *target, const struct endpoint *from,
                          const struct address *address, const struct message *message,
                          bool is_first_target)
{
    struct station *station = &sender->station;
    struct listener *listener = target_hear(target, from, station->now.seconds);
    if (!listener || !hear_legs(sender, target, listener, address, message)) return;
    if (contact_note(station, target, listener, message)) /* extents have been kept from it */
        for (struct outflow *outflow = sender->phrasing.newest; outflow; outflow = outflow->older)
            if (outflow->extent.cues > 0 || outflow->extent.end != STREAM_GOES_ON)
                deliver_extent(outflow, false);

    const bool wants_format = message->kind == MESSAGE_REQUEST || message->kind == MESSAGE_RECALL;
    const bool wants_answer = wants_format || message->kind == MESSAGE_SINK_PING;
    if (wants_answer && !target_may_answer(target, listener, wants_format, station->now.seconds))
        return;

    if (message->kind == MESSAGE_REQUEST) {
        /* Another sink may have taken the old one's place, and know nothing of layers. */
        if (station->now.seconds > target->congestion.reports[0].at + FEEDBACK_MISSED_SECONDS)
            congestion_init(&target->congestion);
        describe_newest(sender, target, listener);
    } else if (message->kind == MESSAGE_RECALL) {
        struct outflow *outflow = find_stream(sender->phrasing.newest, target, message->salt);
        if (outflow) describe_to(outflow, target, listener);
    } else if (message->kind == MESSAGE_RESEND) {
        target->asked_at = station->now.seconds;
        resender_take(&sender->resender, target, listener, message);
    } else if (message->kind == MESSAGE_SINK_PING && is_first_target) {
        contact_answer_ping(station, &(struct endpoint){*address, from->id}, &message->ping);
    } else if (message->kind == MESSAGE_SINK_PONG) {
        contact_take_pong(station, target, listener, &message->ping);
    } else if (message->kind == MESSAGE_FEEDBACK) {
        take_feedback(sender, target, listener, &message->feedback);
    }
}

static void receive(struct local_endpoint *local_endpoint, const struct message *message,
                    const struct address *address, struct instant now, struct outbox *outbox)
{
    struct sender *sender = enter(local_endpoint, now, outbox);
    struct endpoint from = {*address, message->from_id};
    const struct target *by_path = send_legs_find_target(&sender->station.targets, &from);
    if (by_path) from.address = by_path->endpoint.address;
    if (message->kind == MESSAGE_INVITE || message->kind == MESSAGE_UNINVITE) {
        petitions_take(&sender->petitions, &sender->station, &from, message);
        return;
    }
    struct target *targets[MAX_FAR_ENDS];
    const int count = targets_behind(&sender->station.targets, &from, targets);

    /* A proxy that was taken for a group's listener would never learn that its sink is removed. */
    if (message->is_synthesized && count > 0 &&
        !address_equal(&targets[0]->endpoint.address, &from.address))
        return;
    for (int i = 0; i < count; i++)
        receive_about(sender, targets[i], &from, address, message, i == 0);
}

static void close_shares(struct sender *sender, struct target *target)
{
    for (struct outflow *outflow = sender->phrasing.newest; outflow; outflow = outflow->older)
        close_share(outflow, target);
}

static void set_sink(struct sender *sender, const struct source_command *command)
{
    struct station *station = &sender->station;
    struct target *target = targets_find(&station->targets, &command->sink.endpoint);
    if (!target) {
        target = targets_add(&station->targets, &command->sink.endpoint);
        if (!target) return;
        target->call_at = station->now.seconds + HELLO_DELAY_SECONDS;
    }
    if (!command->sink.active) close_shares(sender, target);
    target->endpoint = command->sink.endpoint;
    target->active = command->sink.active;
    target->onset = command->sink.onset;
    if (sender->phrasing.current) outflow_configure(sender->phrasing.current);
    if (!target->active)
        probation_abandon(station, target);
    else if (command->sink.is_invited)
        probation_begin(station, target);
}

static void remove_sink(struct sender *sender, const struct endpoint *sink)
{
    struct target *target = targets_find(&sender->station.targets, sink);
    if (!target) return;
    close_shares(sender, target);
    probation_abandon(&sender->station, target);
    targets_remove(&sender->station.targets, target);
}

static void change_path(struct station *station, const struct source_command *command)
{
    struct target *target = targets_find(&station->targets, &command->path.sink);
    if (!target) return;
    if (command->kind == SOURCE_ADD_PATH)
        send_legs_add(station, target, &command->path.address);
    else
        send_legs_remove(station, target, &command->path.address);
}

static void configure(struct sender *sender, const struct source_settings *settings)
{
    struct station *station = &sender->station;
    const struct outflow *current = sender->phrasing.current;
    if (current && current->filter &&
        settings->resample_method != station->settings.resample_method)
        sender->phrasing.wants_restart = true;
    for (int slot = 0; slot < station->targets.slot_count; slot++) {
        struct target *target = station->targets.slots[slot];
        if (!target) continue;
        if (target->knows_additions && settings->ping_ms != station->settings.ping_ms)
            target->call_at = station->now.seconds;
        if (settings->adapt == station->settings.adapt) continue;
        congestion_init(&target->congestion);
        sender->told_clock.burst_seconds =
            -1; /* the format has to say how often to give feedback */
    }
    station->settings = *settings;
    station->gateway.packet_bytes = settings->packet_bytes;
    for (struct outflow *outflow = sender->phrasing.newest; outflow; outflow = outflow->older)
        outflow_configure(outflow);
}

static void tune(struct phrasing *phrasing, struct opus_tuning tuning)
{
    phrasing->format.tuning = tuning;
    if (!phrasing->current || phrasing->wants_restart) return;
    phrasing->current->description.format.tuning = tuning;
    encoder_tune(phrasing->current->encoder, tuning);
}

static void carry_out(struct sender *sender, struct source_command *command)
{
    switch (command->kind) {
    case SOURCE_CONFIGURE: configure(sender, &command->settings); break;
    case SOURCE_USE_QUEUE:
        capture_queue_destroy(sender->queue);
        sender->queue = command->queue;
        break;
    case SOURCE_FORMAT:
        sender->phrasing.format = command->format;
        drop_log_forget(&sender->station.gateway.problems.log, CAUSE_REFUSED);
        sender->phrasing.wants_restart = true;
        break;
    case SOURCE_TUNE: tune(&sender->phrasing, command->tuning); break;
    case SOURCE_RESTART: sender->phrasing.wants_restart = true; break;
    case SOURCE_SET_SINK: set_sink(sender, command); break;
    case SOURCE_REMOVE_SINK: remove_sink(sender, &command->sink.endpoint); break;
    case SOURCE_ADD_PATH:
    case SOURCE_REMOVE_PATH: change_path(&sender->station, command); break;
    case SOURCE_VERDICT:
        petitions_decide(&sender->petitions, &sender->station, &command->verdict.endpoint,
                         command->verdict.token, command->verdict.accepted);
        break;
    case SOURCE_STATS: contact_post_stats(&sender->station); break;
    case SOURCE_STATUS:
        source_status_post(&sender->phrasing, command->status.host, command->status.is_started);
        break;
    case SOURCE_START:
    case SOURCE_STOP:
    case SOURCE_CUE: phrasing_add_mark(&sender->phrasing, command); return;
    }
    free(command);
}

static void send_audio(struct sender *sender, uint64_t until_pushed)
{
    if (!sender->queue) return;
    for (const struct chunk *chunk; (chunk = capture_queue_peek(sender->queue, until_pushed));) {
        const double end = chunk_position_of(chunk, chunk_end_frame(chunk));
        sender->station.clock.card =
            (struct line){end, line_at(chunk->card, end), chunk->card.slope};
        sender->station.clock.burst_seconds = chunk->burst_seconds;
        phrasing_feed(&sender->phrasing, chunk);
        capture_queue_pop(sender->queue);
    }
}

/* Audio pushed before the count is read cannot be meant to follow an order that is missed here. */
static void take_commands_and_audio(struct sender *sender)
{
    uint64_t pushed = sender->queue ? capture_queue_pushed(sender->queue) : 0;
    for (struct link *link = mpsc_queue_take_all(&sender->commands), *next; link; link = next) {
        next = link->next;
        struct source_command *command = (struct source_command *)link;
        send_audio(sender, command->chunks_before);
        if (command->kind == SOURCE_USE_QUEUE) pushed = 0;
        carry_out(sender, command);
    }
    send_audio(sender, pushed);
}

/* Pongs carry the clock too, but a step in it should not have to wait for one. */
static bool has_clock_news(struct sender *sender)
{
    const struct station *station = &sender->station;
    const struct source_clock *clock = &station->clock, *told = &sender->told_clock;
    const bool is_news =
        clock->burst_seconds != told->burst_seconds ||
        fabs(line_at(told->card, clock->card.x) - clock->card.y) > CLOCK_NEWS_SECONDS;
    if (!is_news || station->now.seconds < sender->told_at + CLOCK_NEWS_INTERVAL) return false;
    sender->told_clock = *clock;
    sender->told_at = station->now.seconds;
    return true;
}

/* The format is sent again to tell of the clock, or that feedback is needed. */
static void remind_listeners(struct sender *sender)
{
    const struct station *station = &sender->station;
    const double now = station->now.seconds;
    struct outflow *current = sender->phrasing.current;
    const bool has_news = has_clock_news(sender);
    for (int slot = 0; current && slot < station->targets.slot_count; slot++) {
        struct target *target = station->targets.slots[slot];
        if (!target) continue;
        const bool wants_feedback = adapts_to(station, target) || station->settings.fec_percent > 0;
        if ((!has_news && !wants_feedback) || !share_of(current, target)) continue;
        for (int i = 0; i < target->listener_count; i++) {
            struct listener *listener = &target->listeners[i];
            const bool is_mute =
                wants_feedback && now > listener->feedback_at + FEEDBACK_MISSED_SECONDS;
            if (is_mute) listener->feedback_at = now;
            if (listener->knows_additions && (has_news || is_mute))
                describe_to(current, target, listener);
        }
    }
}

static double review_trials(struct sender *sender)
{
    struct station *station = &sender->station;
    double due = INFINITY;
    for (int slot = 0; slot < station->targets.slot_count; slot++) {
        struct target *target = station->targets.slots[slot];
        if (!target || probation_review(station, target, &due)) continue;
        close_shares(sender, target);
        target->active = false;
        event_post(&station->events, event_create(EVENT_UNPROVEN, &target->endpoint, NULL));
        problem_reporter_add(&station->gateway.problems, &target->endpoint,
                             "stream ended: the inviting address does not answer",
                             station->now.seconds);
    }
    return due;
}

static double service(struct local_endpoint *local_endpoint, struct instant now,
                      struct outbox *outbox)
{
    struct sender *sender = enter(local_endpoint, now, outbox);
    struct phrasing *phrasing = &sender->phrasing;
    take_commands_and_audio(sender);
    resender_answer(&sender->resender, &sender->station, phrasing->newest);
    remind_listeners(sender);
    const double due = lesser(phrasing_service(phrasing), review_trials(sender));
    /* In this order, so that the audio thread never sees a nap without the sound that ends it. */
    atomic_store(&sender->rest_frame, phrasing_rest_frame(phrasing));
    atomic_store(&sender->wake_frame, phrasing_next_frame(phrasing));
    const bool is_idle = phrasing_is_idle(phrasing);
    if (is_idle) atomic_store(&sender->marks_settled, phrasing->marks_done);
    return lesser(due, contact_service(&sender->station, !is_idle));
}

void sender_init(struct sender *sender, const struct format *format, uint64_t seed)
{
    sender->local_endpoint =
        (struct local_endpoint){.role = ROLE_SOURCE, .receive = receive, .service = service};
    struct station *station = &sender->station;
    station->settings = SOURCE_DEFAULTS;
    station->random = seed;
    gateway_init(&station->gateway, &sender->local_endpoint, &station->events,
                 random_next(&station->random));
    station->clock = (struct source_clock){random_next(&station->random), .card.slope = 1};
    sender->phrasing = (struct phrasing){.station = station, .format = *format};
}

void sender_release(struct sender *sender)
{
    for (struct link *link = mpsc_queue_take_all(&sender->commands), *next; link; link = next) {
        next = link->next;
        struct source_command *command = (struct source_command *)link;
        if (command->kind == SOURCE_USE_QUEUE) capture_queue_destroy(command->queue);
        free(command);
    }
    struct station *station = &sender->station;
    capture_queue_destroy(sender->queue);
    phrasing_release(&sender->phrasing);
    resender_release(&sender->resender);
    petitions_release(&sender->petitions);
    while (station->targets.slot_count > 0)
        targets_remove(&station->targets, station->targets.slots[station->targets.slot_count - 1]);
    filter_cache_trim(&station->filters);
    gateway_release(&station->gateway);
    mpsc_queue_free_all(&station->events);
}
