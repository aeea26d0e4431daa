#include "stream/source/control/sink_list.h"

#include "dialect/dialect.h"

#include <stdlib.h>
#include <string.h>

static const char NOT_LISTED[] = "is not listed";

static struct sink_entry *find(struct source *source, const struct endpoint *sink)
{
    for (int i = 0; i < source->sink_count; i++)
        if (endpoint_equal(&source->sinks[i].endpoint, sink)) return &source->sinks[i];
    return NULL;
}

static struct address *find_path(struct sink_entry *entry, const struct address *path)
{
    for (int i = 0; i < entry->path_count; i++)
        if (address_equal(&entry->paths[i], path)) return &entry->paths[i];
    return NULL;
}

/* Two sinks whose ids can match cannot share an address: their answers would look the same. */
static bool ids_can_match(const struct sink_entry *entry, int32_t id)
{
    return entry->endpoint.id == id || entry->endpoint.id == ANY_ID || id == ANY_ID;
}

static bool is_a_path(struct source *source, const struct endpoint *far_end)
{
    for (int i = 0; i < source->sink_count; i++) {
        struct sink_entry *entry = &source->sinks[i];
        if (ids_can_match(entry, far_end->id) && find_path(entry, &far_end->address)) return true;
    }
    return false;
}

static bool is_a_sink(const struct source *source, const struct endpoint *far_end)
{
    for (int i = 0; i < source->sink_count; i++) {
        const struct sink_entry *entry = &source->sinks[i];
        if (ids_can_match(entry, far_end->id) &&
            address_equal(&entry->endpoint.address, &far_end->address))
            return true;
    }
    return false;
}

static const char *post_entry(struct source *source, const struct sink_entry *entry,
                              bool is_invited)
{
    const struct source_command command = {
        .kind = SOURCE_SET_SINK,
        .sink = {entry->endpoint, entry->active, is_invited, entry->onset}};
    return source_state_post(source, command) ? NULL : "cannot be set: out of memory";
}

/* Sinks whose invitation was declined, or never answered, must not fill the list. */
static void make_room(struct source *source)
{
    for (int i = 0; i < source->sink_count && source->sink_count == MAX_FAR_ENDS; i++)
        if (source->sinks[i].was_added_by_invitation && !source->sinks[i].active)
            source_remove_sink(source, &source->sinks[i].endpoint);
}

const char *source_add_sink(struct source *source, const struct endpoint *sink, bool active)
{
    if (find(source, sink)) return "is already listed";
    if (is_a_path(source, sink)) return "is already a path to another listed sink";
    make_room(source);
    if (source->sink_count == MAX_FAR_ENDS) return "cannot be added: 256 sinks is the limit";
    struct sink_entry *grown =
        realloc(source->sinks, (size_t)(source->sink_count + 1) * sizeof *grown);
    if (!grown) return "cannot be added: out of memory";
    source->sinks = grown;
    struct sink_entry *entry = &grown[source->sink_count++];
    *entry = (struct sink_entry){.endpoint = *sink, .active = active};
    source_state_queue_event(source, event_create(EVENT_ADD, sink, NULL));
    return post_entry(source, entry, false);
}

const char *source_remove_sink(struct source *source, const struct endpoint *sink)
{
    struct sink_entry *entry = find(source, sink);
    if (!entry) return NOT_LISTED;
    source_state_post(source,
                      (struct source_command){.kind = SOURCE_REMOVE_SINK, .sink.endpoint = *sink});
    source_state_queue_event(source, event_create(EVENT_REMOVE, sink, NULL));
    const struct sink_entry *last = &source->sinks[--source->sink_count];
    memmove(entry, entry + 1, (size_t)(last - entry) * sizeof *entry);
    return NULL;
}

void source_remove_all_sinks(struct source *source)
{
    while (source->sink_count > 0) source_remove_sink(source, &source->sinks[0].endpoint);
}

const char *source_set_sink_active(struct source *source, const struct endpoint *sink, bool active)
{
    struct sink_entry *entry = find(source, sink);
    if (!entry) return NOT_LISTED;
    entry->active = active;
    return post_entry(source, entry, false);
}

const char *source_set_sink_onset(struct source *source, const struct endpoint *sink, int onset)
{
    struct sink_entry *entry = find(source, sink);
    if (!entry) return NOT_LISTED;
    entry->onset = onset;
    return post_entry(source, entry, false);
}

static const char *post_path(struct source *source, enum source_command_kind kind,
                             const struct endpoint *sink, const struct address *path)
{
    const struct source_command command = {.kind = kind, .path = {*sink, *path}};
    return source_state_post(source, command) ? NULL : "cannot be set: out of memory";
}

const char *source_add_path(struct source *source, const struct endpoint *sink,
                            const struct address *path)
{
    struct sink_entry *entry = find(source, sink);
    if (!entry) return NOT_LISTED;
    const struct address *own = &entry->endpoint.address;
    const struct endpoint far_end = {*path, sink->id};
    if (!dialect_has_paths(own->dialect)) return "cannot have a second path: only protocol aoo can";
    if (own->is_group || path->is_group)
        return "cannot have a second path by or beside multicast or broadcast";
    if (address_equal(own, path) || find_path(entry, path)) return "already has that path";
    if (is_a_sink(source, &far_end) || is_a_path(source, &far_end))
        return "cannot have that path: it leads to another listed sink";
    if (entry->path_count == MAX_SINK_PATHS - 1) return "cannot have another path: 4 is the limit";
    const char *refusal = post_path(source, SOURCE_ADD_PATH, sink, path);
    if (!refusal) entry->paths[entry->path_count++] = *path;
    return refusal;
}

const char *source_remove_path(struct source *source, const struct endpoint *sink,
                               const struct address *path)
{
    struct sink_entry *entry = find(source, sink);
    if (!entry) return NOT_LISTED;
    if (address_equal(&entry->endpoint.address, path))
        return "cannot lose its first path; remove the sink instead";
    struct address *listed = find_path(entry, path);
    if (!listed) return "has no such path";
    const char *refusal = post_path(source, SOURCE_REMOVE_PATH, sink, path);
    if (!refusal) *listed = entry->paths[--entry->path_count];
    return refusal;
}

int source_list_sinks(const struct source *source, struct endpoint sinks[MAX_FAR_ENDS])
{
    for (int i = 0; i < source->sink_count; i++) sinks[i] = source->sinks[i].endpoint;
    return source->sink_count;
}

static void post_answer(struct source *source, const struct endpoint *sink, int32_t token,
                        bool accepted)
{
    source_state_post(source, (struct source_command){.kind = SOURCE_VERDICT,
                                                      .verdict = {*sink, token, accepted}});
}

static const char *decide(struct source *source, struct sink_entry *entry, bool accept)
{
    const bool activates = accept && entry->is_inviting && !entry->active;
    if (accept) entry->active = entry->is_inviting;
    entry->is_inviting = entry->is_uninviting = false;
    post_answer(source, &entry->endpoint, entry->token, accept);
    return post_entry(source, entry, activates);
}

const char *source_answer_invite(struct source *source, const struct endpoint *sink, bool accept)
{
    struct sink_entry *entry = find(source, sink);
    return entry && entry->is_inviting ? decide(source, entry, accept)
                                       : "has sent no invitation that waits for an answer";
}

const char *source_answer_uninvite(struct source *source, const struct endpoint *sink, bool accept)
{
    struct sink_entry *entry = find(source, sink);
    return entry && entry->is_uninviting ? decide(source, entry, accept)
                                         : "has sent no uninvitation that waits for an answer";
}

static bool take_invitation(struct source *source, const struct event *event)
{
    const bool is_invitation = event->kind == EVENT_INVITE;
    const bool is_new = is_invitation && !find(source, &event->endpoint);
    if (is_new) source_add_sink(source, &event->endpoint, false);
    struct sink_entry *entry = find(source, &event->endpoint);
    if (!entry) { /* the list is full, or it is only one listener of a group or of `*` */
        post_answer(source, &event->endpoint, event->token, false);
        return false;
    }
    entry->endpoint =
        event->endpoint; /* answer from the local address that it wrote to, for its NAT */
    entry->was_added_by_invitation |= is_new;
    entry->is_inviting = is_invitation;
    entry->is_uninviting = !is_invitation;
    entry->token = event->token;
    if (!source->settings.auto_invite) return true;

    const bool accept = !is_invitation || atomic_load(&source->shared.is_started);
    decide(source, entry, accept);
    return accept;
}

bool sink_list_handle_event(struct source *source, const struct event *event)
{
    if (event->kind == EVENT_INVITE || event->kind == EVENT_UNINVITE)
        return take_invitation(source, event);
    if (event->kind != EVENT_UNPROVEN) return true;
    const struct sink_entry *entry = find(source, &event->endpoint);
    if (entry && entry->was_added_by_invitation)
        source_remove_sink(source, &event->endpoint);
    else
        source_set_sink_active(source, &event->endpoint, false);
    return false;
}
