#include "stream/sink/receiver.h"

#include "base/numbers.h"
#include "stream/sink/intake.h"
#include "stream/sink/sink_status.h"

#include <stdlib.h>

static const double RETURNS_SECONDS = 1;
static const double COMMON_LATENCY_SECONDS = 0.25;

static struct receiver *enter(struct local_endpoint *local_endpoint, struct instant now,
                              struct outbox *outbox)
{
    struct receiver *receiver = (struct receiver *)local_endpoint;
    receiver->desk.now = now;
    receiver->desk.began_at = lesser(receiver->desk.began_at, now.seconds);
    receiver->desk.outbox = outbox;
    return receiver;
}

static void mute(void *context, const struct endpoint *source)
{
    struct receiver *receiver = context;
    struct remote *remote = roster_find(&receiver->roster, source);
    if (remote) remote_mute(remote);
}

static void receive(struct local_endpoint *local_endpoint, const struct message *message,
                    const struct address *address, struct instant now, struct outbox *outbox)
{
    struct receiver *receiver = enter(local_endpoint, now, outbox);
    struct desk *desk = &receiver->desk;
    const struct endpoint from = {*address, message->from_id};
    intake_take(desk, &receiver->roster, &receiver->stash, &from, message);
    if (message->kind == MESSAGE_VERDICT &&
        inviter_take_verdict(&receiver->inviter, desk, &from, &message->invitation))
        mute(receiver, &from);
    if (desk->budget.was_exceeded)
        desk_report_problem(desk, &from, "stream refused: a sink's buffers hold at most 256 MiB");
    desk->budget.was_exceeded = false;
}

static void refuse(struct local_endpoint *local_endpoint, const struct message *message,
                   const struct address *address, const char *reason, struct instant now)
{
    struct receiver *receiver = enter(local_endpoint, now, NULL);
    const struct endpoint from = {*address, message->from_id};
    desk_report_problem(&receiver->desk, &from, reason);
    stash_refuse(&receiver->stash, &from, message->salt, now.seconds);
}

static bool changes_timing(const struct sink_settings *a, const struct sink_settings *b)
{
    return a->latency_ms != b->latency_ms || a->auto_latency != b->auto_latency ||
           a->auto_least_ms != b->auto_least_ms || a->auto_most_ms != b->auto_most_ms ||
           a->sync != b->sync;
}

static bool changes_voices(const struct sink_settings *a, const struct sink_settings *b)
{
    return changes_timing(a, b) || a->offset_ms != b->offset_ms || a->buffer_ms != b->buffer_ms ||
           a->resample_method != b->resample_method || a->conceal != b->conceal ||
           a->dynamic_resampling != b->dynamic_resampling;
}

static void configure(struct receiver *receiver, const struct sink_command *command)
{
    struct desk *desk = &receiver->desk;
    const bool retimes = changes_timing(&desk->settings, &command->settings);
    const bool revoices = changes_voices(&desk->settings, &command->settings) ||
                          command->rate_hz != desk->output_rate_hz;
    desk->settings = command->settings;
    if (retimes) desk->common_latency_seconds = desk->settings.auto_least_ms / 1e3;
    desk->gateway.packet_bytes = desk->settings.packet_bytes;
    desk->output_rate_hz = command->rate_hz;
    for (int i = 0; i < receiver->roster.count; i++) {
        struct remote *remote = receiver->roster.remotes[i];
        if (retimes) timekeeper_reset_latency(&remote->path.keeper, &desk->settings);
        if (revoices) remote_revoice(remote);
        remote->due = -INFINITY;
    }
}

static void post_stats(struct receiver *receiver, double card_slope)
{
    for (int i = 0; i < receiver->roster.count; i++) {
        struct remote *remote = receiver->roster.remotes[i];
        const bool is_placed = remote->newest && remote->newest->is_placed;
        if (remote->path.track)
            path_post_stats(&remote->path, is_placed ? &remote->newest->placement : NULL,
                            card_slope);
    }
}

static void carry_out(struct receiver *receiver, const struct sink_command *command)
{
    struct remote *remote = roster_find(&receiver->roster, &command->source);
    switch (command->kind) {
    case SINK_CONFIGURE: configure(receiver, command); break;
    case SINK_STATS: post_stats(receiver, command->card_slope); break;
    case SINK_STATUS:
        sink_status_post(&receiver->desk, &receiver->roster, (const void *)(command + 1));
        break;
    case SINK_RESET:
        if (remote) remote_revoice(remote);
        break;
    case SINK_INVITE:
        if (remote) remote->finished_count = 0;
        inviter_ask(&receiver->inviter, &receiver->desk, MESSAGE_INVITE, &command->source,
                    command->metadata);
        break;
    case SINK_UNINVITE:
        inviter_ask(&receiver->inviter, &receiver->desk, MESSAGE_UNINVITE,
                    remote ? &remote->path.endpoint : &command->source, command->metadata);
        break;
    }
}

static void free_returns(struct receiver *receiver)
{
    struct desk *desk = &receiver->desk;
    for (struct link *link = mpsc_queue_take_all(&receiver->returns), *next; link; link = next) {
        next = link->next;
        struct mixer_command *command = (struct mixer_command *)link;
        desk->lent_count--;
        if (command->kind == MIXER_NEW_VOICE)
            voice_destroy(command->voice, &desk->filters, &desk->budget);
        else if (command->kind == MIXER_TRACK_MOVED)
            free(command);
        else
            track_destroy(command->track);
    }
}

/* With sync, automatic latency is one for all: what the slowest source needs. */
static void agree_on_latency(struct receiver *receiver)
{
    struct desk *desk = &receiver->desk;
    if (!desk->settings.auto_latency || desk->settings.sync == SYNC_OFF) return;
    const double least = desk->settings.auto_least_ms / 1e3;
    const double most = desk->settings.auto_most_ms / 1e3;
    double needed = 0;
    for (int i = 0; i < receiver->roster.count; i++) {
        struct path *path = &receiver->roster.remotes[i]->path;
        if (path->keeper.was_misled) desk->common_latency_seconds = least;
        path->keeper.was_misled = false;
        const double own =
            path->track ? timekeeper_needed_seconds(&path->keeper, &desk->settings) : 0;
        if (own > 0) needed = greater(needed, clamp(own, least, most));
    }
    const double excess = desk->common_latency_seconds - needed;
    const bool may_shrink =
        desk->now.seconds > receiver->common_latency_at + COMMON_LATENCY_SECONDS;
    if (needed == 0 || (excess > -0.1e-3 && (excess < 1e-3 || !may_shrink))) return;
    desk->common_latency_seconds -= lesser(excess, 0.0025 * COMMON_LATENCY_SECONDS);
    receiver->common_latency_at = desk->now.seconds;
    for (int i = 0; i < receiver->roster.count; i++) {
        receiver->roster.remotes[i]->path.keeper.has_changed = true;
        receiver->roster.remotes[i]->due = -INFINITY;
    }
}

static double service(struct local_endpoint *local_endpoint, struct instant now,
                      struct outbox *outbox)
{
    struct receiver *receiver = enter(local_endpoint, now, outbox);
    struct desk *desk = &receiver->desk;
    free_returns(receiver);
    for (struct link *link = mpsc_queue_take_all(&receiver->commands), *next; link; link = next) {
        next = link->next;
        carry_out(receiver, (const struct sink_command *)link);
        free(link);
    }
    agree_on_latency(receiver);

    double due = lesser(stash_service(&receiver->stash, desk),
                        inviter_service(&receiver->inviter, desk, mute, receiver));
    struct roster *roster = &receiver->roster;
    for (int i = roster->count - 1; i >= 0; i--) {
        if (now.seconds >= roster->remotes[i]->due && !remote_service(roster->remotes[i]))
            roster_remove(roster, i);
        else
            due = lesser(due, roster->remotes[i]->due);
    }
    return desk->lent_count > 0 ? lesser(due, now.seconds + RETURNS_SECONDS) : due;
}

void receiver_init(struct receiver *receiver, const struct sink_settings *settings, int rate_hz,
                   uint64_t seed)
{
    receiver->local_endpoint = (struct local_endpoint){
        .role = ROLE_SINK, .receive = receive, .refuse = refuse, .service = service};
    receiver->desk.settings = *settings;
    receiver->desk.output_rate_hz = rate_hz;
    receiver->desk.random = seed;
    receiver->desk.began_at = INFINITY;
    gateway_init(&receiver->desk.gateway, &receiver->local_endpoint, &receiver->desk.events,
                 random_next(&receiver->desk.random));
    receiver->desk.gateway.packet_bytes = settings->packet_bytes;
}

void receiver_dismiss_all(struct receiver *receiver)
{
    while (receiver->roster.count > 0) roster_remove(&receiver->roster, 0);
}

void receiver_release(struct receiver *receiver)
{
    free_returns(receiver);
    mpsc_queue_free_all(&receiver->commands);
    mpsc_queue_free_all(&receiver->desk.events);
    stash_release(&receiver->stash);
    inviter_release(&receiver->inviter);
    gateway_release(&receiver->desk.gateway);
    filter_cache_trim(&receiver->desk.filters);
}
