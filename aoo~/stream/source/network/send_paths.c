#include "stream/source/network/send_paths.h"

#include "base/numbers.h"

#include <stdio.h>
#include <stdlib.h>

static const double CHECK_SECONDS = 0.25; /* so that a path is found to be down within seconds */
static const double DOWN_SECONDS = 1.5;   /* six checks: loss alone does not take so many */
static const double FRESH_SECONDS = 0.6;  /* two checks: a round trip that is older is not used */

/* Until the first answer, the interval doubles. It begins short, since the added paths wait for
 * that answer. It ends at a second while the sink is absent, and far longer if it is there but does
 * not know checks, since it may print a line for each. */
static const double FIRST_CHECK_SECONDS = 0.02, ABSENT_CHECK_SECONDS = 1,
                    UNKNOWN_CHECK_SECONDS = 16;

static const double MAX_TRIP_SECONDS = 3; /* a later answer is stale or forged */

static const double REMOVAL_CHECK_SECONDS = 1; /* checks go on, to tell the sink of the removal */
enum { RECENT_REQUESTS = 256 }; /* the requests that are remembered, to drop their duplicates */

static bool is_listed(const struct target *target, int path)
{
    return path == 0 || target->added_paths >> path & 1;
}

static int find_path(const struct target *target, const struct address *address)
{
    for (int i = 1; i < MAX_SINK_PATHS; i++)
        if (is_listed(target, i) && address_equal(&target->paths[i].address, address)) return i;
    return 0;
}

static void check_soon(struct target *target, double now)
{
    target->check_at = now;
    target->check_interval = FIRST_CHECK_SECONDS;
}

void send_paths_add(struct source_context *context, struct target *target,
                    const struct address *address)
{
    const double now = context->now.seconds;
    int path = 1;
    while (path < MAX_SINK_PATHS && is_listed(target, path)) path++;
    if (path == MAX_SINK_PATHS) return;
    if (!target->recent_requests)
        target->recent_requests = calloc(RECENT_REQUESTS, sizeof *target->recent_requests);
    if (!target->added_paths) {
        target->paths[0].state = SEND_PATH_UNTRIED;
        target->paths[0].reached_at = now;
        target->ignores_checks = false;
    }
    target->paths[path] = (struct send_path){.address = *address, .reached_at = now};
    target->paths[path].address.dialect = dialect_for_added_paths();
    target->added_paths |= 1U << path;
    check_soon(target, now);
}

void send_paths_remove(struct source_context *context, struct target *target,
                       const struct address *address)
{
    const int path = find_path(target, address);
    if (path == 0) return;
    target->added_paths &= ~(1U << path);
    target->checks_end_at = context->now.seconds + REMOVAL_CHECK_SECONDS;
    check_soon(target, context->now.seconds);
}

struct target *send_paths_find_target(const struct targets *targets, const struct endpoint *from)
{
    for (int slot = 0; slot < targets->slot_count; slot++) {
        struct target *target = targets->slots[slot];
        if (target && target->added_paths && find_path(target, &from->address) > 0 &&
            (target->endpoint.id == from->id || target->endpoint.id == ANY_ID))
            return target;
    }
    return NULL;
}

size_t send_paths_send(struct source_context *context, struct target *target,
                       const struct endpoint *to, struct message *message)
{
    const size_t bytes = source_context_send(context, to, message);
    for (int i = 1; target->takes_paths && i < MAX_SINK_PATHS; i++)
        if (is_listed(target, i))
            source_context_send(context, &(struct endpoint){target->paths[i].address, to->id},
                                message);
    return bytes;
}

static void report_problem(struct source_context *context, const struct target *target, int path,
                           const char *phrase)
{
    const struct address *address = send_path_address(target, path);
    char host[HOST_TEXT_BYTES], text[STATUS_TEXT_BYTES];
    address_host_text(address, host);
    (void)snprintf(text, sizeof text, "the path by %s %d %s", host, address->port, phrase);
    event_post(context->events, event_of_problem(&target->endpoint, text));
}

static void set_state(struct source_context *context, struct target *target, int path,
                      enum send_path_state state)
{
    if (target->paths[path].state == state || !target->added_paths) return;
    target->paths[path].state = state;
    struct event *event =
        event_with_figures(EVENT_PATH, &target->endpoint, &(double){state == SEND_PATH_UP}, 1);
    if (event) event->path = *send_path_address(target, path);
    event_post(context->events, event);
}

static void refuse(struct source_context *context, struct target *target, int path)
{
    set_state(context, target, path, SEND_PATH_DOWN);
    if (!target->paths[path].is_refused)
        report_problem(
            context, target, path,
            "is not used: that sink is too old, or another program, and cannot take two paths");
    target->paths[path].is_refused = true;
}

/* The sink has sent something other than an answer to a check. If only that goes on, it does not
 * know checks. Once proves nothing: after an outage, a pong may just come before the answer to a
 * check. */
static void note_hearing(struct source_context *context, struct target *target)
{
    const double now = context->now.seconds;
    if (target->takes_paths && now < target->checked_at + DOWN_SECONDS) return;
    if (!target->ignores_checks) target->ignored_at = now;
    target->ignores_checks = true;
    if (now < target->ignored_at + DOWN_SECONDS) return;
    if (target->takes_paths) check_soon(target, now);
    target->takes_paths = false;
    if (target->paths[0].state == SEND_PATH_DOWN) set_state(context, target, 0, SEND_PATH_UP);
    for (int i = 1; i < MAX_SINK_PATHS; i++)
        if (is_listed(target, i)) refuse(context, target, i);
}

/* Resending goes by the fastest path that answers. */
static void take_answer(struct source_context *context, struct target *target,
                        struct listener *listener, const struct check_message *answer)
{
    const double now = context->now.seconds, trip = now - answer->sent;
    if (!is_listed(target, answer->path) || trip < 0 || trip > MAX_TRIP_SECONDS) return;
    struct send_path *own = &target->paths[answer->path];
    round_trip_feed(&own->round_trip, trip);
    own->answered_at = target->checked_at = now;
    if (!target->takes_paths) target->check_at = lesser(target->check_at, now + CHECK_SECONDS);
    target->takes_paths = true;
    target->ignores_checks = false;

    listener->round_trip = own->round_trip;
    for (int i = 0; i < MAX_SINK_PATHS; i++) {
        struct send_path *path = &target->paths[i];
        if (!is_listed(target, i)) continue;
        path->is_refused = false;
        if (now < path->answered_at + FRESH_SECONDS &&
            path->round_trip.seconds < listener->round_trip.seconds)
            listener->round_trip = path->round_trip;
        if (!(answer->paths >> i & 1)) continue;
        path->reached_at = now;
        set_state(context, target, i, SEND_PATH_UP);
    }
}

static uint64_t key_of(const struct message *message)
{
    uint64_t key = (uint64_t)message->from_id << 32 | (uint64_t)message->salt;
    key = random_next(&key) + message->resend.kind;
    for (int i = 0; i < message->resend.count; i++) {
        const struct resend_item item = message->resend.items[i];
        key += (uint64_t)item.seq << 32 | (uint32_t)item.fragment;
        key = random_next(&key);
    }
    return key;
}

bool send_paths_note_message(struct source_context *context, struct target *target,
                             struct listener *listener, const struct address *from,
                             const struct message *message)
{
    const double now = context->now.seconds;
    if (!target->added_paths) return true;
    if (message->kind == MESSAGE_CHECKED) take_answer(context, target, listener, &message->check);
    if (message->kind == MESSAGE_ALIVE || message->kind == MESSAGE_SINK_PONG)
        note_hearing(context, target);
    if (!target->takes_paths && !listener->knows_additions && message->kind == MESSAGE_SINK_PING)
        check_soon(target, now); /* a sink has appeared */

    double lag;
    return message->kind != MESSAGE_RESEND || !target->recent_requests ||
           duplicate_filter_note(target->recent_requests, RECENT_REQUESTS, key_of(message),
                                 find_path(target, from), now, &lag);
}

static void send_checks(struct source_context *context, struct target *target)
{
    const double now = context->now.seconds;
    for (int i = 0; i < MAX_SINK_PATHS; i++) {
        if (!is_listed(target, i)) continue;
        const struct check_message check = {context->clock.timeline, now, i,
                                            target->added_paths | 1};
        source_context_send(context,
                            &(struct endpoint){*send_path_address(target, i), target->endpoint.id},
                            &(struct message){.kind = MESSAGE_CHECK, .check = check});
    }
    const double longest = target->takes_paths          ? CHECK_SECONDS
                           : target->listener_count > 0 ? UNKNOWN_CHECK_SECONDS
                                                        : ABSENT_CHECK_SECONDS;
    target->check_interval = lesser(target->check_interval, longest);
    target->check_at = now + target->check_interval;
    target->check_interval *= 2;
}

double send_paths_service(struct source_context *context, struct target *target)
{
    const double now = context->now.seconds;
    if (!target->added_paths && (!target->takes_paths || now >= target->checks_end_at)) {
        if (target->takes_paths) target->paths[0].round_trip = (struct round_trip){0};
        target->takes_paths = false;
        return INFINITY;
    }
    if (!target->added_paths) target->paths[0].state = SEND_PATH_UNTRIED;
    if (now >= target->check_at) send_checks(context, target);
    double due = target->check_at;
    for (int i = target->takes_paths ? 0 : 1; target->added_paths && i < MAX_SINK_PATHS; i++) {
        if (!is_listed(target, i) || target->paths[i].state == SEND_PATH_DOWN) continue;
        const bool seems_old = !target->takes_paths && target->ignores_checks;
        const double down_at =
            greater(target->paths[i].reached_at, seems_old ? target->ignored_at : -INFINITY) +
            DOWN_SECONDS;
        if (now < down_at) {
            due = lesser(due, down_at);
        } else if (seems_old) {
            refuse(context, target, i);
        } else {
            set_state(context, target, i, SEND_PATH_DOWN);
            report_problem(context, target, i, "is down");
        }
    }
    return due;
}

void send_paths_post_stats(struct source_context *context, struct target *target)
{
    const double kbits = rate_meter_kbits(&target->meter, context->now.seconds);
    for (int i = 0; target->added_paths && i < MAX_SINK_PATHS; i++) {
        const struct send_path *path = &target->paths[i];
        if (!is_listed(target, i)) continue;
        const bool is_only_path = i == 0 && !target->takes_paths && target->listener_count > 0;
        const struct round_trip *trip =
            is_only_path ? &target->listeners->round_trip : &path->round_trip;
        const int most = context->gateway.packet_bytes, limit = path->mtu.limit_bytes;
        const struct stat_figure stats[] = {
            {"up", path->state == SEND_PATH_UP || is_only_path},
            {"round_trip_ms", 1e3 * trip->seconds},
            {"bitrate_kbps", send_path_carries(target, i) ? kbits : 0},
            {"packet_bytes", limit > 0 ? min_int(limit, most) : most},
        };
        event_post_path_stats(context->events, &target->endpoint, send_path_address(target, i),
                              stats, COUNT_OF(stats));
    }
}
