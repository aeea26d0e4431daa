#include "stream/sink/network/receiver.h"

#include "base/numbers.h"
#include "stream/sink/network/dispatcher.h"
#include "stream/sink/network/input_factory.h"
#include "stream/sink/network/player_factory.h"
#include "stream/sink/network/session_service.h"
#include "stream/sink/network/sink_status.h"

#include <stdlib.h>

/* The audio thread does not wake this one when it returns something, so it is looked for this
 * often. */
static const double RETURNS_SECONDS = 1;

/* The common latency rises as soon as a source needs noticeably more. It falls only when it is
 * clearly too high, in steps at this interval, and at a speed that detunes the sound by 4 cents. */
static const double COMMON_LATENCY_SECONDS = 0.25, COMMON_SHRINK_SPEED = 0.0025;
static const double LEAST_RISE_SECONDS = 0.1e-3, LEAST_EXCESS_SECONDS = 1e-3;

/* A few old packets look like a new source that is far away, and a latency that they had raised
 * would take minutes to fall. So a source that needs this much more than the others is an outlier,
 * as a single stall is in auto_latency.c. It plays late by itself until this much of its audio has
 * come. */
static const double OUTLIER_SECONDS = 0.1, ESTABLISHED_SECONDS = 0.5;

static struct receiver *enter(struct local_endpoint *local_endpoint, struct instant now,
                              struct outbox *outbox)
{
    struct receiver *receiver = (struct receiver *)local_endpoint;
    receiver->context.now = now;
    receiver->context.began_at = lesser(receiver->context.began_at, now.seconds);
    receiver->context.outbox = outbox;
    return receiver;
}

static void mute(void *owner, const struct endpoint *source)
{
    struct receiver *receiver = owner;
    struct sink_context *context = &receiver->context;
    struct session *session = session_table_find(&receiver->table, source);
    if (session) session_mute(session, context);
}

static void receive(struct local_endpoint *local_endpoint, const struct message *message,
                    const struct address *address, struct instant now, struct outbox *outbox)
{
    struct receiver *receiver = enter(local_endpoint, now, outbox);
    struct sink_context *context = &receiver->context;
    const struct endpoint from = {*address, message->from_id};
    dispatcher_take(context, &receiver->table, &receiver->pending, &from, message);
    if (message->kind == MESSAGE_VERDICT &&
        invitation_sender_take_verdict(&receiver->invitations, context, &from,
                                       &message->invitation))
        mute(receiver, &from);
    if (context->budget.was_exceeded)
        sink_context_report_problem(context, &from,
                                    "stream refused: a sink's buffers hold at most 256 MiB");
    context->budget.was_exceeded = false;
}

static void refuse(struct local_endpoint *local_endpoint, const struct message *message,
                   const struct address *address, const char *reason, struct instant now)
{
    struct receiver *receiver = enter(local_endpoint, now, NULL);
    const struct endpoint from = {*address, message->from_id};
    sink_context_report_problem(&receiver->context, &from, reason);
    pending_packets_refuse(&receiver->pending, &from, message->salt, now.seconds);
}

static bool changes_timing(const struct sink_settings *a, const struct sink_settings *b)
{
    return a->latency_ms != b->latency_ms || a->auto_latency != b->auto_latency ||
           a->auto_least_ms != b->auto_least_ms || a->auto_most_ms != b->auto_most_ms ||
           a->sync != b->sync;
}

static bool changes_players(const struct sink_settings *a, const struct sink_settings *b)
{
    return changes_timing(a, b) || a->offset_ms != b->offset_ms || a->buffer_ms != b->buffer_ms ||
           a->resample_method != b->resample_method || a->conceal != b->conceal ||
           a->dynamic_resampling != b->dynamic_resampling;
}

static void configure(struct receiver *receiver, const struct sink_command *command)
{
    struct sink_context *context = &receiver->context;
    const bool resets_latency = changes_timing(&context->settings, &command->settings);
    const bool needs_new_players = changes_players(&context->settings, &command->settings) ||
                                   command->rate_hz != context->output_rate_hz;
    context->settings = command->settings;
    if (resets_latency) context->common_latency_seconds = context->settings.auto_least_ms / 1e3;
    context->gateway.packet_bytes = context->settings.packet_bytes;
    context->output_rate_hz = command->rate_hz;
    for (int i = 0; i < receiver->table.count; i++) {
        struct session *session = receiver->table.sessions[i];
        if (resets_latency)
            playout_scheduler_reset_latency(&session->state.playout, &context->settings);
        if (needs_new_players) session_replace_players(session);
        session->due = -INFINITY;
    }
}

static void post_stats(struct receiver *receiver, double card_slope)
{
    struct sink_context *context = &receiver->context;
    for (int i = 0; i < receiver->table.count; i++) {
        struct session *session = receiver->table.sessions[i];
        const bool is_placed = session->newest && session->newest->is_placed;
        if (session->state.input)
            session_state_post_stats(&session->state, context,
                                     is_placed ? &session->newest->placement : NULL, card_slope);
    }
}

static void run_command(struct receiver *receiver, const struct sink_command *command)
{
    struct session *session = session_table_find(&receiver->table, &command->source);
    switch (command->kind) {
    case SINK_CONFIGURE: configure(receiver, command); break;
    case SINK_STATS: post_stats(receiver, command->card_slope); break;
    case SINK_STATUS:
        sink_status_post(&receiver->context, &receiver->table, &command->status);
        break;
    case SINK_RESET:
        if (session) session_replace_players(session);
        break;
    case SINK_INVITE:
        if (session) session->finished_count = 0;
        invitation_sender_add(&receiver->invitations, &receiver->context, MESSAGE_INVITE,
                              session ? &session->state.endpoint : &command->source,
                              command->metadata);
        break;
    case SINK_UNINVITE:
        invitation_sender_add(&receiver->invitations, &receiver->context, MESSAGE_UNINVITE,
                              session ? &session->state.endpoint : &command->source,
                              command->metadata);
        break;
    }
}

static void free_returns(struct receiver *receiver)
{
    struct sink_context *context = &receiver->context;
    for (struct link *link = mpsc_queue_take_all(&context->shared->returns), *next; link;
         link = next) {
        next = link->next;
        struct mixer_command *command = (struct mixer_command *)link;
        context->unreturned_count--;
        if (command->kind == MIXER_ADD_PLAYER)
            player_factory_destroy(command->player, &context->filters, &context->budget);
        else if (command->kind == MIXER_END_INPUT)
            input_factory_destroy(command->input);
        else
            free(command);
    }
}

static double needed_seconds(const struct session_state *state,
                             const struct sink_settings *settings)
{
    return state->input ? playout_scheduler_needed_seconds(&state->playout, settings) : 0;
}

/* What the slowest source needs, without outliers; 0 if no source needs anything. */
static double common_need_seconds(const struct session_table *table,
                                  const struct sink_settings *settings)
{
    double established = 0, fastest = INFINITY;
    for (int i = 0; i < table->count; i++) {
        const struct session_state *state = &table->sessions[i]->state;
        const double own = needed_seconds(state, settings);
        if (own > 0) fastest = lesser(fastest, own);
        if (state->playout.audio_seconds >= ESTABLISHED_SECONDS)
            established = greater(established, own);
    }
    double needed = established;
    for (int i = 0; i < table->count; i++) {
        const struct session_state *state = &table->sessions[i]->state;
        if (state->playout.audio_seconds >= ESTABLISHED_SECONDS) continue;
        const double own = needed_seconds(state, settings);
        if (own <= greater(established, fastest) + OUTLIER_SECONDS) needed = greater(needed, own);
    }
    return needed;
}

/* With sync, all sources have the same automatic latency: what the slowest one needs. */
static void update_common_latency(struct receiver *receiver)
{
    struct sink_context *context = &receiver->context;
    if (!context->settings.auto_latency || context->settings.sync == SYNC_OFF) return;
    const double least = context->settings.auto_least_ms / 1e3;
    const double most = context->settings.auto_most_ms / 1e3;
    for (int i = 0; i < receiver->table.count; i++) {
        struct session_state *state = &receiver->table.sessions[i]->state;
        if (state->playout.had_wrong_slope) context->common_latency_seconds = least;
        state->playout.had_wrong_slope = false;
    }
    const double unbounded = common_need_seconds(&receiver->table, &context->settings);
    const double needed = unbounded > 0 ? clamp(unbounded, least, most) : 0;
    const double excess = context->common_latency_seconds - needed;
    const bool may_shrink =
        context->now.seconds > receiver->common_latency_at + COMMON_LATENCY_SECONDS;
    if (needed == 0 ||
        (excess > -LEAST_RISE_SECONDS && (excess < LEAST_EXCESS_SECONDS || !may_shrink)))
        return;
    context->common_latency_seconds -= lesser(excess, COMMON_SHRINK_SPEED * COMMON_LATENCY_SECONDS);
    receiver->common_latency_at = context->now.seconds;
    for (int i = 0; i < receiver->table.count; i++) {
        receiver->table.sessions[i]->state.playout.has_changed = true;
        receiver->table.sessions[i]->due = -INFINITY;
    }
}

/* A recorder is in no hurry, and waking for each packet would be most of its cost. Only pongs have
 * to be timed exactly, since they align its tracks. */
static const double RECORDER_COALESCE_SECONDS = 0.003;

static double service(struct local_endpoint *local_endpoint, struct instant now,
                      struct outbox *outbox)
{
    struct receiver *receiver = enter(local_endpoint, now, outbox);
    struct sink_context *context = &receiver->context;
    free_returns(receiver);
    for (struct link *link = mpsc_queue_take_all(&context->shared->commands), *next; link;
         link = next) {
        next = link->next;
        run_command(receiver, (const struct sink_command *)link);
        free(link);
    }
    update_common_latency(receiver);
    sink_context_limit_events(context);

    double due = lesser(pending_packets_service(&receiver->pending, context),
                        invitation_sender_service(&receiver->invitations, context, mute, receiver));
    struct session_table *table = &receiver->table;
    for (int i = table->count - 1; i >= 0; i--) {
        if (now.seconds >= table->sessions[i]->due && !session_service(table->sessions[i], context))
            session_table_remove(table, context, i);
        else
            due = lesser(due, table->sessions[i]->due);
    }
    const bool may_coalesce = context->shared->is_recording && now.seconds > context->pongs_due_at;
    local_endpoint->coalesce_seconds = may_coalesce ? RECORDER_COALESCE_SECONDS : 0;
    return context->unreturned_count > 0 ? lesser(due, now.seconds + RETURNS_SECONDS) : due;
}

void receiver_init(struct receiver *receiver, struct sink_shared *shared,
                   const struct sink_settings *settings, int rate_hz, uint64_t seed)
{
    receiver->local_endpoint = (struct local_endpoint){
        .role = ROLE_SINK, .receive = receive, .refuse = refuse, .service = service};
    receiver->context.shared = shared;
    receiver->context.events = &shared->events;
    receiver->context.settings = *settings;
    receiver->context.output_rate_hz = rate_hz;
    receiver->context.random = seed;
    receiver->context.began_at = INFINITY;
    gateway_init(&receiver->context.gateway, &receiver->local_endpoint, receiver->context.events,
                 random_next(&receiver->context.random));
    receiver->context.gateway.packet_bytes = settings->packet_bytes;
}

void receiver_end_all_sessions(struct receiver *receiver)
{
    struct sink_context *context = &receiver->context;
    while (receiver->table.count > 0) session_table_remove(&receiver->table, context, 0);
}

void receiver_release(struct receiver *receiver)
{
    free_returns(receiver);
    mpsc_queue_free_all(&receiver->context.shared->commands);
    mpsc_queue_free_all(receiver->context.events);
    pending_packets_release(&receiver->pending);
    invitation_sender_release(&receiver->invitations);
    gateway_release(&receiver->context.gateway);
    filter_cache_trim(&receiver->context.filters);
}
