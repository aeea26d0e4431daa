/* The server's groups, and who has which name in them. */
#include "peers/rendezvous/server_state.h"

#include <stdlib.h>
#include <string.h>

enum { MAX_ENTRY_METADATA_BYTES = 1024 };

/* How long the holder of a name has to show that it is still there. */
static const double CLAIM_SECONDS = 1.5;

/* What a group and a seat both have. The name and the metadata lie behind whichever it is. */
struct entry {
    const char *name;
    char password[PASSWORD_HASH_BYTES];
    int32_t id;
    struct typed_data metadata;
};

struct seat {
    struct entry entry;
    struct seat *next; /* by id */
    struct group *group;
    struct visitor *visitor;
    struct jack *jack;
    bool is_creator;
};

struct group {
    struct entry entry;
    struct group *next;
    struct seat *seats;
    int seat_count;
};

/* A join that waits to see whether the holder of the name is alive. */
struct claim {
    struct claim *next;
    struct visitor *visitor;
    struct backlog request;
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

static struct group *find_group(const struct server *server, const char *name)
{
    struct group *group = server->groups;
    while (group && strcmp(group->entry.name, name) != 0) group = group->next;
    return group;
}

static struct seat *find_seat(const struct group *group, const char *user)
{
    struct seat *seat = group ? group->seats : NULL;
    while (seat && strcmp(seat->entry.name, user) != 0) seat = seat->next;
    return seat;
}

static void tell(struct server *server, enum rendezvous_event_kind kind, const struct seat *seat)
{
    rendezvous_events_post(&server->event,
                           &(struct rendezvous_event){.kind = kind,
                                                      .group = seat->group->entry.name,
                                                      .user = seat->entry.name,
                                                      .id = seat->entry.id});
}

static void introduce(const struct seat *seat, struct visitor *to)
{
    visitor_send(to, &(struct control){.verb = CONTROL_PEER_JOIN,
                                       .group = seat->group->entry.name,
                                       .group_id = seat->group->entry.id,
                                       .user = seat->entry.name,
                                       .user_id = seat->entry.id,
                                       .version = seat->visitor->version,
                                       .flags = seat->is_creator ? PEER_IS_CREATOR : 0,
                                       .user_metadata = seat->entry.metadata,
                                       .candidates = seat->visitor->candidates});
}

static void announce(struct server *server, const struct seat *seat, int32_t token)
{
    const bool has_relay = atomic_load(&server->switchboard.is_relaying);
    visitor_send(seat->visitor, &(struct control){.verb = CONTROL_JOIN,
                                                  .token = token,
                                                  .group_id = seat->group->entry.id,
                                                  .group_metadata = seat->group->entry.metadata,
                                                  .user_id = seat->entry.id,
                                                  .flags = seat->is_creator ? USER_IS_CREATOR : 0,
                                                  .user_metadata = seat->entry.metadata,
                                                  .relay_port = has_relay ? server->port : 0});
    for (const struct seat *other = seat->group->seats; other; other = other->next) {
        if (other == seat) continue;
        introduce(other, seat->visitor);
        introduce(seat, other->visitor);
    }
    if (seat->is_creator) tell(server, RENDEZVOUS_GROUP_ADD, seat);
    tell(server, RENDEZVOUS_USER_JOIN, seat);
}

static struct group *add_group(struct server *server, const struct control *request)
{
    struct group *group =
        create_entry(sizeof *group, request->group, request->password, &request->group_metadata);
    if (!group) return NULL;
    group->entry.id = (int32_t)(server->group_ids_given++ & INT32_MAX);
    group->next = server->groups;
    return server->groups = group;
}

/* It gets the lowest id that is free. */
static void seat_in(struct server *server, struct group *group, struct visitor *visitor,
                    const struct control *request)
{
    struct seat *seat =
        create_entry(sizeof *seat, request->user, request->user_password, &request->user_metadata);
    if (seat && !group) group = add_group(server, request);
    if (!seat || !group) {
        free(seat);
        server_end(visitor, "out of memory");
        return;
    }
    struct seat **place = &group->seats;
    for (; *place && (*place)->entry.id == seat->entry.id; place = &(*place)->next)
        seat->entry.id++;
    seat->next = *place;
    *place = visitor->seats[visitor->seat_count++] = seat;
    seat->group = group;
    seat->visitor = visitor;
    seat->is_creator = group->seat_count++ == 0;
    seat->jack = switchboard_plug(&server->switchboard, &visitor->outpost, group->entry.id);
    announce(server, seat, request->token);
}

static bool is_sound(const char *name, const char *password, const struct typed_data *metadata)
{
    return *name && strlen(name) <= MAX_NAME_BYTES && strlen(password) < PASSWORD_HASH_BYTES &&
           metadata->size <= MAX_ENTRY_METADATA_BYTES;
}

struct refusal {
    int32_t error;
    const char *reason;
};

/* Of all but the name. */
static struct refusal vet(struct server *server, const struct group *group,
                          const struct visitor *visitor, const struct control *request)
{
    if (!is_sound(request->group, request->password, &request->group_metadata))
        return (struct refusal){CONTROL_CANNOT_CREATE_GROUP,
                                "the group's name is empty, or it or its metadata too long"};
    if (!is_sound(request->user, request->user_password, &request->user_metadata))
        return (struct refusal){CONTROL_CANNOT_CREATE_USER,
                                "the user's name is empty, or it or its metadata too long"};
    for (int i = 0; i < visitor->seat_count; i++)
        if (visitor->seats[i]->group == group)
            return (struct refusal){CONTROL_ALREADY_A_MEMBER, NULL};
    if (visitor->seat_count + visitor->claim_count >= MAX_GROUPS_OF_CLIENT)
        return (struct refusal){CONTROL_NOT_PERMITTED, "the client is in too many groups"};
    if (rendezvous_events_are_piling_up(&server->event))
        return (struct refusal){CONTROL_NOT_PERMITTED, "the server is too busy"};
    if (group && *group->entry.password &&
        !password_matches(group->entry.password, request->password))
        return (struct refusal){CONTROL_WRONG_PASSWORD, "the group's password is wrong"};
    if (group && group->seat_count == MAX_USERS_OF_GROUP && !find_seat(group, request->user))
        return (struct refusal){CONTROL_CANNOT_CREATE_USER, "the group is full"};
    return (struct refusal){0};
}

static void lay_claim(struct server *server, struct visitor *visitor, const struct control *request,
                      struct visitor *holder)
{
    struct claim *claim = malloc(sizeof *claim);
    if (claim)
        *claim = (struct claim){server->claims, visitor, .holder_id = holder->id,
                                .holder_message_count = holder->message_count,
                                .deadline = server->now_seconds + CLAIM_SECONDS};
    if (!claim || !framing_write(&claim->request, request)) {
        free(claim);
        server_end(visitor, "out of memory");
        return;
    }
    server->claims = claim;
    visitor->claim_count++;
    visitor_send(holder, &(struct control){.verb = CONTROL_PING});
}

static void join(struct server *server, struct visitor *visitor, const struct control *request,
                 bool may_claim)
{
    struct group *group = find_group(server, request->group);
    const struct seat *holder = find_seat(group, request->user);
    const struct refusal refusal = vet(server, group, visitor, request);
    if (refusal.error)
        visitor_refuse(server, visitor, request, refusal.error, refusal.reason);
    else if (!holder)
        seat_in(server, group, visitor, request);
    else if (may_claim && password_matches(holder->entry.password, request->user_password))
        lay_claim(server, visitor, request, holder->visitor);
    else
        visitor_refuse(server, visitor, request, CONTROL_NAME_IS_TAKEN, NULL);
}

void server_groups_join(struct server *server, struct visitor *visitor,
                        const struct control *request)
{
    join(server, visitor, request, true);
}

/* Returns whether it is settled. */
static bool settle(struct server *server, struct claim *claim)
{
    struct control request = {0};
    struct backlog view = claim->request;
    if (claim->visitor->end_reason ||
        framing_read(&view, MAX_CONTROL_BYTES, &request) != FRAMING_MESSAGE)
        return true;
    const struct seat *seat = find_seat(find_group(server, request.group), request.user);
    if (seat && seat->visitor->id == claim->holder_id &&
        seat->visitor->message_count == claim->holder_message_count) {
        if (server->now_seconds >= claim->deadline)
            server_end(seat->visitor, "it has fallen silent, and its user is back");
        return false;
    }
    claim->visitor->claim_count--;
    join(server, claim->visitor, &request, false);
    return true;
}

static void drop_claim(struct claim **place)
{
    struct claim *claim = *place;
    *place = claim->next;
    backlog_clear(&claim->request);
    free(claim);
}

double server_groups_settle_claims(struct server *server)
{
    double due = INFINITY;
    for (struct claim **place = &server->claims; *place;) {
        if (settle(server, *place)) {
            drop_claim(place);
            continue;
        }
        if ((*place)->deadline > server->now_seconds) due = lesser(due, (*place)->deadline);
        place = &(*place)->next;
    }
    return due;
}

static void remove_group(struct server *server, struct group *group)
{
    struct group **place = &server->groups;
    while (*place != group) place = &(*place)->next;
    *place = group->next;
    free(group);
}

static void unseat(struct server *server, struct visitor *visitor, int index)
{
    struct seat *seat = visitor->seats[index];
    struct group *group = seat->group;
    visitor->seats[index] = visitor->seats[--visitor->seat_count];
    struct seat **place = &group->seats;
    while (*place != seat) place = &(*place)->next;
    *place = seat->next;
    switchboard_unplug(&server->switchboard, seat->jack);

    for (const struct seat *other = group->seats; other; other = other->next)
        visitor_send(other->visitor,
                     &(struct control){CONTROL_PEER_LEAVE, .group_id = group->entry.id,
                                       .user_id = seat->entry.id});
    tell(server, RENDEZVOUS_USER_LEAVE, seat);
    if (--group->seat_count == 0) {
        tell(server, RENDEZVOUS_GROUP_REMOVE, seat);
        remove_group(server, group);
    }
    free(seat);
}

void server_groups_leave(struct server *server, struct visitor *visitor,
                         const struct control *request)
{
    for (int i = 0; i < visitor->seat_count; i++) {
        if (visitor->seats[i]->group->entry.id != request->group_id) continue;
        unseat(server, visitor, i);
        visitor_send(visitor, &(struct control){CONTROL_LEAVE, .token = request->token});
        return;
    }
    visitor_refuse(server, visitor, request, CONTROL_NOT_A_MEMBER, NULL);
}

void server_groups_leave_all(struct server *server, struct visitor *visitor)
{
    while (visitor->seat_count > 0) unseat(server, visitor, visitor->seat_count - 1);
}
