#include "base/address_text.h"
#include "base/numbers.h"
#include "peers/rendezvous/client/peer.h"

#include <stdio.h>

static const double RETRY_SECONDS = 2;

static struct membership *end_of(struct client *client)
{
    return client->memberships + MAX_GROUPS_OF_CLIENT;
}

struct membership *memberships_find(struct client *client, const char *group)
{
    for (struct membership *m = client->memberships; m < end_of(client); m++)
        if (m->state != MEMBERSHIP_FREE && strcmp(m->group, group) == 0) return m;
    return NULL;
}

static struct membership *find_joined(struct client *client, int32_t group_id)
{
    for (struct membership *m = client->memberships; m < end_of(client); m++)
        if (m->state == MEMBERSHIP_JOINED && m->group_id == group_id) return m;
    return NULL;
}

static struct membership *find_free(struct client *client)
{
    for (struct membership *m = client->memberships; m < end_of(client); m++)
        if (m->state == MEMBERSHIP_FREE) return m;
    return NULL;
}

static void post_event(struct client *client, enum rendezvous_event_kind kind, const char *group,
                       int32_t user_id)
{
    rendezvous_events_post(&client->event,
                           &(struct rendezvous_event){.kind = kind, .group = group, .id = user_id});
}

static void report_refusal(struct client *client, const char *group, const char *user,
                           const char *cause, const char *reason, bool will_retry)
{
    rendezvous_events_post_failure(&client->event, "group_join", cause,
                                   "cannot join group %.100s as %.100s: %.200s%s", group, user,
                                   reason, will_retry ? "; trying again" : "");
    post_event(client, RENDEZVOUS_NOT_JOINED, group, 0);
}

/* A patch may ask whenever it hears of a login, so asking again is no mistake. */
void memberships_join(struct client *client, const struct client_command *command)
{
    struct membership *known = memberships_find(client, command->group);
    struct membership *membership = known ? known : find_free(client);
    const char *cause = NULL, *obstacle = NULL;
    if (known && strcmp(known->user, command->user) != 0) {
        cause = "already_joined";
        obstacle = "the client is in it already, under another name";
    } else if (!membership) {
        cause = "too_many";
        obstacle = "a client can be in 16 groups at most";
    } else if (client->login.state == LOGIN_IDLE) {
        cause = "not_connected";
        obstacle = "not connected to a server";
    }
    if (obstacle) {
        report_refusal(client, command->group, command->user, cause, obstacle, false);
        return;
    }
    if (membership->state == MEMBERSHIP_JOINED) {
        post_event(client, RENDEZVOUS_JOINED, membership->group, membership->user_id);
        return;
    }
    if (!known) *membership = (struct membership){.state = MEMBERSHIP_WANTED};
    (void)snprintf(membership->group, NAME_BYTES, "%s", command->group);
    (void)snprintf(membership->user, NAME_BYTES, "%s", command->user);
    control_hash_password(command->password, membership->password);
    control_hash_password(command->user_password, membership->user_password);
}

static void forget(struct client *client, struct membership *membership)
{
    peer_table_forget_group(client, membership);
    if (membership->state == MEMBERSHIP_ASKED) client->abandoned_joins++;
    membership->state = MEMBERSHIP_FREE;
}

static void ask_to_leave(struct client *client, int32_t group_id)
{
    login_request(client, (struct control){.verb = CONTROL_LEAVE, .group_id = group_id});
}

void memberships_leave(struct client *client, const char *group)
{
    struct membership *membership = memberships_find(client, group);
    if (membership) {
        if (membership->state == MEMBERSHIP_JOINED) ask_to_leave(client, membership->group_id);
        forget(client, membership);
    } else {
        rendezvous_events_post_failure(&client->event, "group_leave", "not_joined",
                                       "cannot leave group %.100s: the client is not in it", group);
    }
    post_event(client, membership ? RENDEZVOUS_LEFT : RENDEZVOUS_NOT_LEFT, group, 0);
}

void memberships_leave_all(struct client *client)
{
    for (struct membership *m = client->memberships; m < end_of(client); m++) {
        if (m->state != MEMBERSHIP_FREE && !m->has_ever_joined)
            post_event(client, RENDEZVOUS_NOT_JOINED, m->group, 0);
        forget(client, m);
    }
}

void memberships_lose_server(struct client *client)
{
    client->abandoned_joins = 0;
    peer_table_lose_server(client);
    for (struct membership *m = client->memberships; m < end_of(client); m++) {
        if (m->state != MEMBERSHIP_FREE) m->state = MEMBERSHIP_WANTED;
        m->ask_at = 0;
    }
}

/* A relay that is given by a host name is none for us. */
static struct address relay_of(const struct client *client, const struct control *reply)
{
    struct address relay = client->login.server;
    const bool is_known = !*reply->relay_host || address_parse(reply->relay_host, &relay);
    relay.port = (uint16_t)reply->relay_port;
    relay.is_tentative = true;
    return is_known && address_is_one_host(&relay) ? relay : (struct address){0};
}

static void take_result(struct client *client, struct membership *membership,
                        const struct control *reply)
{
    if (reply->error) {
        const bool will_retry = membership->has_ever_joined;
        if (!membership->was_refused)
            report_refusal(client, membership->group, membership->user, refusal_cause(reply),
                           refusal_reason(reply), will_retry);
        membership->was_refused = true;
        membership->state = will_retry ? MEMBERSHIP_WANTED : MEMBERSHIP_FREE;
        membership->ask_at = client->now.seconds + RETRY_SECONDS;
        return;
    }
    membership->state = MEMBERSHIP_JOINED;
    membership->has_ever_joined = true;
    membership->was_refused = false;
    membership->group_id = reply->group_id;
    membership->user_id = reply->user_id;
    membership->relay = relay_of(client, reply);
    peer_table_rejoin(client, membership);
    post_event(client, RENDEZVOUS_JOINED, membership->group, membership->user_id);
}

static void take_reply(struct client *client, const struct control *reply)
{
    for (struct membership *m = client->memberships; m < end_of(client); m++) {
        if (m->state != MEMBERSHIP_ASKED || m->token != reply->token) continue;
        take_result(client, m, reply);
        return;
    }
    if (client->abandoned_joins == 0) return;
    client->abandoned_joins--;
    if (!reply->error) ask_to_leave(client, reply->group_id);
}

void memberships_take_message(struct client *client, const struct control *message)
{
    if (message->verb == CONTROL_JOIN) take_reply(client, message);
    struct membership *membership = find_joined(client, message->group_id);
    if (!membership) return;
    if (message->verb == CONTROL_PEER_JOIN) peer_table_take_join(client, membership, message);
    if (message->verb == CONTROL_PEER_LEAVE)
        peer_table_take_leave(client, membership, message->user_id);
    if (message->verb == CONTROL_EJECT) {
        rendezvous_events_post_failure(&client->event, "group_join", "ejected",
                                       "the server has put us out of group %.100s",
                                       membership->group);
        forget(client, membership);
        post_event(client, RENDEZVOUS_LEFT, membership->group, 0);
    }
}

double memberships_service(struct client *client)
{
    double due = INFINITY;
    if (client->login.state != LOGIN_DONE || client->abandoned_joins > 0) return due;
    for (struct membership *m = client->memberships; m < end_of(client); m++) {
        if (m->state != MEMBERSHIP_WANTED) continue;
        if (m->was_refused && client->now.seconds < m->ask_at) {
            due = lesser(due, m->ask_at);
            continue;
        }
        m->state = MEMBERSHIP_ASKED;
        m->token = login_request(client, (struct control){.verb = CONTROL_JOIN,
                                                          .group = m->group,
                                                          .password = m->password,
                                                          .user = m->user,
                                                          .user_password = m->user_password});
    }
    return due;
}
