#include "peers/rendezvous/client/memberships.h"

#include "base/address_text.h"
#include "base/numbers.h"
#include "peers/rendezvous/client/refusal.h"

#include <stdio.h>
#include <string.h>

/* A group that we have been in is asked for again this often after a refusal. The server may still
 * hold our name for the connection that we lost. */
static const double RETRY_SECONDS = 2;

static struct membership *end_of(struct memberships *memberships)
{
    return memberships->items + MAX_GROUPS_OF_CLIENT;
}

struct membership *memberships_find(struct memberships *memberships, const char *group)
{
    for (struct membership *m = memberships->items; m < end_of(memberships); m++)
        if (m->state != MEMBERSHIP_FREE && strcmp(m->group.name, group) == 0) return m;
    return NULL;
}

static struct membership *find_joined(struct memberships *memberships, int32_t group_id)
{
    for (struct membership *m = memberships->items; m < end_of(memberships); m++)
        if (m->state == MEMBERSHIP_JOINED && m->group.id == group_id) return m;
    return NULL;
}

static struct membership *find_free(struct memberships *memberships)
{
    for (struct membership *m = memberships->items; m < end_of(memberships); m++)
        if (m->state == MEMBERSHIP_FREE) return m;
    return NULL;
}

static void post_event(struct memberships *memberships, enum rendezvous_event_kind kind,
                       const char *group, int32_t user_id)
{
    rendezvous_events_post(&memberships->context->events,
                           &(struct rendezvous_event){.kind = kind, .group = group, .id = user_id});
}

static void report_refusal(struct memberships *memberships, const char *group, const char *user,
                           const char *cause, const char *reason, bool will_retry)
{
    rendezvous_events_post_failure(&memberships->context->events, "group_join", cause,
                                   "cannot join group %.100s as %.100s: %.200s%s", group, user,
                                   reason, will_retry ? "; trying again" : "");
    post_event(memberships, RENDEZVOUS_NOT_JOINED, group, 0);
}

/* Joining the same group again is no error, since a patch may send its joins after every login. */
void memberships_join(struct memberships *memberships, const struct client_command *command,
                      bool has_server)
{
    struct membership *known = memberships_find(memberships, command->group);
    struct membership *membership = known ? known : find_free(memberships);
    const char *cause = NULL, *obstacle = NULL;
    if (known && strcmp(known->group.own_name, command->user) != 0) {
        cause = "already_joined";
        obstacle = "the client is in it already, under another name";
    } else if (!membership) {
        cause = "too_many";
        obstacle = "a client can be in 16 groups at most";
    } else if (!has_server) {
        cause = "not_connected";
        obstacle = "not connected to a server";
    }
    if (obstacle) {
        report_refusal(memberships, command->group, command->user, cause, obstacle, false);
        return;
    }
    if (membership->state == MEMBERSHIP_JOINED) {
        post_event(memberships, RENDEZVOUS_JOINED, membership->group.name,
                   membership->group.own_id);
        return;
    }
    if (!known) *membership = (struct membership){.state = MEMBERSHIP_WANTED};
    (void)snprintf(membership->group.name, MAX_NAME_BYTES + 1, "%s", command->group);
    (void)snprintf(membership->group.own_name, MAX_NAME_BYTES + 1, "%s", command->user);
    control_hash_password(command->password, membership->password);
    control_hash_password(command->user_password, membership->user_password);
}

static void forget(struct memberships *memberships, struct membership *membership)
{
    peer_table_forget_group(memberships->peers, &membership->group);
    if (membership->state == MEMBERSHIP_ASKED) memberships->abandoned_joins++;
    membership->state = MEMBERSHIP_FREE;
}

static void ask_to_leave(struct memberships *memberships, int32_t group_id)
{
    control_sender_request(memberships->sender,
                           (struct control){.verb = CONTROL_LEAVE, .group_id = group_id});
}

void memberships_leave(struct memberships *memberships, const char *group)
{
    struct membership *membership = memberships_find(memberships, group);
    if (membership) {
        if (membership->state == MEMBERSHIP_JOINED) ask_to_leave(memberships, membership->group.id);
        forget(memberships, membership);
    } else {
        rendezvous_events_post_failure(&memberships->context->events, "group_leave", "not_joined",
                                       "cannot leave group %.100s: the client is not in it", group);
    }
    post_event(memberships, membership ? RENDEZVOUS_LEFT : RENDEZVOUS_NOT_LEFT, group, 0);
}

void memberships_leave_all(struct memberships *memberships)
{
    for (struct membership *m = memberships->items; m < end_of(memberships); m++) {
        if (m->state != MEMBERSHIP_FREE && !m->has_ever_joined)
            post_event(memberships, RENDEZVOUS_NOT_JOINED, m->group.name, 0);
        forget(memberships, m);
    }
}

void memberships_lose_server(struct memberships *memberships)
{
    memberships->abandoned_joins = 0;
    peer_table_lose_server(memberships->peers);
    for (struct membership *m = memberships->items; m < end_of(memberships); m++) {
        if (m->state != MEMBERSHIP_FREE) m->state = MEMBERSHIP_WANTED;
        m->retry_at = 0;
    }
}

/* The relay that the server offers for a group. Port 0 if there is none, or if it is given as a
 * host name, which cannot be looked up on this thread. */
static struct address relay_of(const struct client_context *context, const struct control *reply)
{
    struct address relay = *context->server;
    const bool is_known = !*reply->relay_host || address_parse(reply->relay_host, &relay);
    relay.port = (uint16_t)reply->relay_port;
    relay.is_tentative = true;
    return is_known && address_is_one_host(&relay) ? relay : (struct address){0};
}

static void take_result(struct memberships *memberships, struct membership *membership,
                        const struct control *reply)
{
    if (reply->error) {
        const bool will_retry = membership->has_ever_joined;
        if (!membership->was_refused)
            report_refusal(memberships, membership->group.name, membership->group.own_name,
                           refusal_cause(reply), refusal_reason(reply), will_retry);
        membership->was_refused = true;
        membership->state = will_retry ? MEMBERSHIP_WANTED : MEMBERSHIP_FREE;
        membership->retry_at = memberships->context->now.seconds + RETRY_SECONDS;
        return;
    }
    membership->state = MEMBERSHIP_JOINED;
    membership->has_ever_joined = true;
    membership->was_refused = false;
    membership->group.id = reply->group_id;
    membership->group.own_id = reply->user_id;
    membership->group.relay = relay_of(memberships->context, reply);
    peer_table_rejoin(memberships->peers, &membership->group);
    post_event(memberships, RENDEZVOUS_JOINED, membership->group.name, membership->group.own_id);
}

static void take_reply(struct memberships *memberships, const struct control *reply)
{
    for (struct membership *m = memberships->items; m < end_of(memberships); m++) {
        if (m->state != MEMBERSHIP_ASKED || m->token != reply->token) continue;
        take_result(memberships, m, reply);
        return;
    }
    if (memberships->abandoned_joins == 0) return;
    memberships->abandoned_joins--;
    if (!reply->error) ask_to_leave(memberships, reply->group_id);
}

void memberships_take_message(struct memberships *memberships, const struct control *message)
{
    if (message->verb == CONTROL_JOIN) take_reply(memberships, message);
    struct membership *membership = find_joined(memberships, message->group_id);
    if (!membership) return;
    if (message->verb == CONTROL_PEER_JOIN)
        peer_table_take_join(memberships->peers, &membership->group, message);
    if (message->verb == CONTROL_PEER_LEAVE)
        peer_table_take_leave(memberships->peers, &membership->group, message->user_id);
    if (message->verb == CONTROL_EJECT) {
        rendezvous_events_post_failure(&memberships->context->events, "group_join", "ejected",
                                       "the server has put us out of group %.100s",
                                       membership->group.name);
        forget(memberships, membership);
        post_event(memberships, RENDEZVOUS_LEFT, membership->group.name, 0);
    }
}

double memberships_service(struct memberships *memberships)
{
    double due = INFINITY;
    /* A new join must not overtake the leave that will undo an abandoned one. */
    if (memberships->abandoned_joins > 0) return due;
    for (struct membership *m = memberships->items; m < end_of(memberships); m++) {
        if (m->state != MEMBERSHIP_WANTED) continue;
        if (m->was_refused && memberships->context->now.seconds < m->retry_at) {
            due = lesser(due, m->retry_at);
            continue;
        }
        m->state = MEMBERSHIP_ASKED;
        m->token = control_sender_request(memberships->sender,
                                          (struct control){.verb = CONTROL_JOIN,
                                                           .group = m->group.name,
                                                           .password = m->password,
                                                           .user = m->group.own_name,
                                                           .user_password = m->user_password});
    }
    return due;
}
