#include "peers/rendezvous/server/groups.h"

#include "peers/rendezvous/server/password.h"
#include "wire/aoo2_net/framing.h"

#include <stdlib.h>
#include <string.h>

/* The reply to a join holds both the group's and the user's metadata, and must fit
 * MAX_CONTROL_BYTES. */
enum { MAX_ENTRY_METADATA_BYTES = 1024 };

/* When a user joins under a name that is taken, and with its password, the holder is pinged. It
 * loses the name unless it answers within this time. That lets a user who crashed come back without
 * waiting for the old connection to time out. */
static const double TAKEOVER_SECONDS = 1.5;

/* What a group and a member both begin with. The name and the metadata are allocated behind the
 * group or member. */
struct entry {
    const char *name;
    char password[PASSWORD_HASH_BYTES];
    int32_t id;
    struct typed_data metadata;
};

struct group_member {
    struct entry entry;
    struct group_member *next; /* by id */
    struct server_group *group;
    struct server_connection *connection;
    struct udp_relay_entry *relay_entry;
    bool is_creator;
};

struct server_group {
    struct entry entry;
    struct server_group *next;
    struct group_member *members;
    int member_count;
};

/* A join that waits to see whether the holder of the name is alive. */
struct name_takeover {
    struct name_takeover *next;
    struct server_connection *connection;
    struct byte_queue request;
    int32_t holder_id;
    uint64_t holder_message_count;
    double deadline;
};

static void *create_entry(size_t size, const char *name, const char *password,
                          const struct typed_data *metadata)
{
    const size_t name_bytes = strlen(name) + 1;
    struct entry *entry = calloc(1, size + name_bytes + metadata->size);
    if (!entry) return NULL;
    char *tail = (char *)entry + size;
    entry->name = memcpy(tail, name, name_bytes);
    memcpy(entry->password, password, strlen(password) + 1);
    entry->metadata = *metadata;
    if (metadata->size > 0)
        entry->metadata.bytes = memcpy(tail + name_bytes, metadata->bytes, metadata->size);
    return entry;
}

static struct server_group *find_group(const struct server_groups *groups, const char *name)
{
    struct server_group *group = groups->first;
    while (group && strcmp(group->entry.name, name) != 0) group = group->next;
    return group;
}

static struct group_member *find_member(const struct server_group *group, const char *user)
{
    struct group_member *member = group ? group->members : NULL;
    while (member && strcmp(member->entry.name, user) != 0) member = member->next;
    return member;
}

static void post_event(struct server_groups *groups, enum rendezvous_event_kind kind,
                       const struct group_member *member)
{
    rendezvous_events_post(&groups->context->events,
                           &(struct rendezvous_event){.kind = kind,
                                                      .group = member->group->entry.name,
                                                      .user = member->entry.name,
                                                      .id = member->entry.id});
}

static void send_peer_join(const struct group_member *member, struct server_connection *to)
{
    server_connection_send(to, &(struct control){.verb = CONTROL_PEER_JOIN,
                                                 .group = member->group->entry.name,
                                                 .group_id = member->group->entry.id,
                                                 .user = member->entry.name,
                                                 .user_id = member->entry.id,
                                                 .version = member->connection->version,
                                                 .flags = member->is_creator ? PEER_IS_CREATOR : 0,
                                                 .user_metadata = member->entry.metadata,
                                                 .candidates = member->connection->candidates});
}

static void announce(struct server_groups *groups, const struct group_member *member, int32_t token)
{
    const bool has_relay = atomic_load(&groups->relay->is_relaying);
    server_connection_send(member->connection,
                           &(struct control){.verb = CONTROL_JOIN,
                                             .token = token,
                                             .group_id = member->group->entry.id,
                                             .group_metadata = member->group->entry.metadata,
                                             .user_id = member->entry.id,
                                             .flags = member->is_creator ? USER_IS_CREATOR : 0,
                                             .user_metadata = member->entry.metadata,
                                             .relay_port = has_relay ? groups->relay_port : 0});
    for (const struct group_member *other = member->group->members; other; other = other->next) {
        if (other == member) continue;
        send_peer_join(other, member->connection);
        send_peer_join(member, other->connection);
    }
    if (member->is_creator) post_event(groups, RENDEZVOUS_GROUP_ADD, member);
    post_event(groups, RENDEZVOUS_USER_JOIN, member);
}

static struct server_group *add_group(struct server_groups *groups, const struct control *request)
{
    struct server_group *group =
        create_entry(sizeof *group, request->group, request->password, &request->group_metadata);
    if (!group) return NULL;
    group->entry.id = (int32_t)(groups->next_group_id++ & INT32_MAX);
    group->next = groups->first;
    return groups->first = group;
}

/* Creates the group if it is NULL. The member gets the lowest id that is free. */
static void add_member(struct server_groups *groups, struct server_group *group,
                       struct server_connection *connection, const struct control *request)
{
    struct group_member *member = create_entry(sizeof *member, request->user,
                                               request->user_password, &request->user_metadata);
    if (member && !group) group = add_group(groups, request);
    if (!member || !group) {
        free(member);
        server_connection_end(connection, "out of memory");
        return;
    }
    struct group_member **place = &group->members;
    for (; *place && (*place)->entry.id == member->entry.id; place = &(*place)->next)
        member->entry.id++;
    member->next = *place;
    *place = connection->members[connection->member_count++] = member;
    member->group = group;
    member->connection = connection;
    member->is_creator = group->member_count++ == 0;
    member->relay_entry =
        udp_relay_add_member(groups->relay, &connection->udp_addresses, group->entry.id);
    announce(groups, member, request->token);
}

static bool is_valid(const char *name, const char *password, const struct typed_data *metadata)
{
    return *name && strlen(name) <= MAX_NAME_BYTES && strlen(password) < PASSWORD_HASH_BYTES &&
           metadata->size <= MAX_ENTRY_METADATA_BYTES;
}

struct refusal {
    int32_t error;
    const char *reason;
};

/* Checks everything but whether the name is taken. The error is 0 if all is well. */
static struct refusal validate_join(struct server_groups *groups, const struct server_group *group,
                                    const struct server_connection *connection,
                                    const struct control *request)
{
    if (!is_valid(request->group, request->password, &request->group_metadata))
        return (struct refusal){CONTROL_CANNOT_CREATE_GROUP,
                                "the group's name is empty, or it or its metadata too long"};
    if (!is_valid(request->user, request->user_password, &request->user_metadata))
        return (struct refusal){CONTROL_CANNOT_CREATE_USER,
                                "the user's name is empty, or it or its metadata too long"};
    for (int i = 0; i < connection->member_count; i++)
        if (connection->members[i]->group == group)
            return (struct refusal){CONTROL_ALREADY_A_MEMBER, NULL};
    if (connection->member_count + connection->takeover_count >= MAX_GROUPS_OF_CLIENT)
        return (struct refusal){CONTROL_NOT_PERMITTED, "the client is in too many groups"};
    if (rendezvous_events_are_backed_up(&groups->context->events))
        return (struct refusal){CONTROL_NOT_PERMITTED, "the server is too busy"};
    if (group && *group->entry.password &&
        !password_matches(group->entry.password, request->password))
        return (struct refusal){CONTROL_WRONG_PASSWORD, "the group's password is wrong"};
    if (group && group->member_count == MAX_USERS_OF_GROUP && !find_member(group, request->user))
        return (struct refusal){CONTROL_CANNOT_CREATE_USER, "the group is full"};
    return (struct refusal){0};
}

static void begin_takeover(struct server_groups *groups, struct server_connection *connection,
                           const struct control *request, struct server_connection *holder)
{
    struct name_takeover *takeover = malloc(sizeof *takeover);
    if (takeover)
        *takeover =
            (struct name_takeover){groups->takeovers, connection, .holder_id = holder->id,
                                   .holder_message_count = holder->message_count,
                                   .deadline = groups->context->now_seconds + TAKEOVER_SECONDS};
    if (!takeover || !framing_write(&takeover->request, request)) {
        free(takeover);
        server_connection_end(connection, "out of memory");
        return;
    }
    groups->takeovers = takeover;
    connection->takeover_count++;
    server_connection_send(holder, &(struct control){.verb = CONTROL_PING});
}

static void join(struct server_groups *groups, struct server_connection *connection,
                 const struct control *request, bool may_take_over)
{
    struct server_group *group = find_group(groups, request->group);
    const struct group_member *holder = find_member(group, request->user);
    const struct refusal refusal = validate_join(groups, group, connection, request);
    if (refusal.error)
        server_connection_refuse(groups->context, connection, request, refusal.error,
                                 refusal.reason);
    else if (!holder)
        add_member(groups, group, connection, request);
    else if (may_take_over && password_matches(holder->entry.password, request->user_password))
        begin_takeover(groups, connection, request, holder->connection);
    else
        server_connection_refuse(groups->context, connection, request, CONTROL_NAME_IS_TAKEN, NULL);
}

void server_groups_join(struct server_groups *groups, struct server_connection *connection,
                        const struct control *request)
{
    join(groups, connection, request, true);
}

/* Returns whether the takeover is over, whichever way it went. */
static bool resolve_takeover(struct server_groups *groups, struct name_takeover *takeover)
{
    struct control request = {0};
    struct byte_queue view = takeover->request;
    if (takeover->connection->end_reason ||
        framing_read(&view, MAX_CONTROL_BYTES, &request) != FRAMING_MESSAGE)
        return true;
    const struct group_member *member =
        find_member(find_group(groups, request.group), request.user);
    if (member && member->connection->id == takeover->holder_id &&
        member->connection->message_count == takeover->holder_message_count) {
        if (groups->context->now_seconds >= takeover->deadline)
            server_connection_end(member->connection, "it has fallen silent, and its user is back");
        return false;
    }
    takeover->connection->takeover_count--;
    join(groups, takeover->connection, &request, false);
    return true;
}

static void drop_takeover(struct name_takeover **place)
{
    struct name_takeover *takeover = *place;
    *place = takeover->next;
    byte_queue_clear(&takeover->request);
    free(takeover);
}

double server_groups_service(struct server_groups *groups)
{
    double due = INFINITY;
    for (struct name_takeover **place = &groups->takeovers; *place;) {
        if (resolve_takeover(groups, *place)) {
            drop_takeover(place);
            continue;
        }
        if ((*place)->deadline > groups->context->now_seconds)
            due = lesser(due, (*place)->deadline);
        place = &(*place)->next;
    }
    return due;
}

static void remove_group(struct server_groups *groups, struct server_group *group)
{
    struct server_group **place = &groups->first;
    while (*place != group) place = &(*place)->next;
    *place = group->next;
    free(group);
}

static void remove_member(struct server_groups *groups, struct server_connection *connection,
                          int index)
{
    struct group_member *member = connection->members[index];
    struct server_group *group = member->group;
    connection->members[index] = connection->members[--connection->member_count];
    struct group_member **place = &group->members;
    while (*place != member) place = &(*place)->next;
    *place = member->next;
    udp_relay_remove(groups->relay, member->relay_entry);

    for (const struct group_member *other = group->members; other; other = other->next)
        server_connection_send(other->connection,
                               &(struct control){CONTROL_PEER_LEAVE, .group_id = group->entry.id,
                                                 .user_id = member->entry.id});
    post_event(groups, RENDEZVOUS_USER_LEAVE, member);
    if (--group->member_count == 0) {
        post_event(groups, RENDEZVOUS_GROUP_REMOVE, member);
        remove_group(groups, group);
    }
    free(member);
}

void server_groups_leave(struct server_groups *groups, struct server_connection *connection,
                         const struct control *request)
{
    for (int i = 0; i < connection->member_count; i++) {
        if (connection->members[i]->group->entry.id != request->group_id) continue;
        remove_member(groups, connection, i);
        server_connection_send(connection,
                               &(struct control){CONTROL_LEAVE, .token = request->token});
        return;
    }
    server_connection_refuse(groups->context, connection, request, CONTROL_NOT_A_MEMBER, NULL);
}

void server_groups_leave_all(struct server_groups *groups, struct server_connection *connection)
{
    while (connection->member_count > 0)
        remove_member(groups, connection, connection->member_count - 1);
}
