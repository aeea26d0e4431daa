/* The list of a source's sinks. It is kept on the audio thread, so that the patch gets its
 * answers at once; the sender is told of each change. */
#include "stream/source/front.h"

#include "dialect/dialect.h"

#include <stdlib.h>
#include <string.h>

static const char NOT_LISTED[] = "is not listed";

static struct listing *find(struct source *source, const struct endpoint *sink)
{
    for (int i = 0; i < source->listing_count; i++)
        if (endpoint_equal(&source->listings[i].endpoint, sink)) return &source->listings[i];
    return NULL;
}

static struct address *find_path(struct listing *listing, const struct address *path)
{
    for (int i = 0; i < listing->path_count; i++)
        if (address_equal(&listing->paths[i], path)) return &listing->paths[i];
    return NULL;
}

/* If so, their answers from one address could not be told apart. */
static bool shares_id(const struct listing *listing, int32_t id)
{
    return listing->endpoint.id == id || listing->endpoint.id == ANY_ID || id == ANY_ID;
}

static bool is_a_path(struct source *source, const struct endpoint *far_end)
{
    for (int i = 0; i < source->listing_count; i++) {
        struct listing *listing = &source->listings[i];
        if (shares_id(listing, far_end->id) && find_path(listing, &far_end->address)) return true;
    }
    return false;
}

static bool is_a_sink(const struct source *source, const struct endpoint *far_end)
{
    for (int i = 0; i < source->listing_count; i++) {
        const struct listing *listing = &source->listings[i];
        if (shares_id(listing, far_end->id) &&
            address_equal(&listing->endpoint.address, &far_end->address))
            return true;
    }
    return false;
}

static const char *publish(struct source *source, const struct listing *listing, bool is_invited)
{
    const struct source_command command = {
        .kind = SOURCE_SET_SINK,
        .sink = {listing->endpoint, listing->active, is_invited, listing->onset}};
    return source_post(source, command) ? NULL : "cannot be set: out of memory";
}

/* Strangers that were declined, or never answered, must not fill the list. */
static void make_room(struct source *source)
{
    for (int i = 0; i < source->listing_count && source->listing_count == MAX_FAR_ENDS; i++)
        if (source->listings[i].has_added_itself && !source->listings[i].active)
            source_remove_sink(source, &source->listings[i].endpoint);
}

const char *source_add_sink(struct source *source, const struct endpoint *sink, bool active)
{
    if (find(source, sink)) return "is already listed";
    if (is_a_path(source, sink)) return "is already a path to another listed sink";
    make_room(source);
    if (source->listing_count == MAX_FAR_ENDS) return "cannot be added: 256 sinks is the limit";
    struct listing *grown =
        realloc(source->listings, (size_t)(source->listing_count + 1) * sizeof *grown);
    if (!grown) return "cannot be added: out of memory";
    source->listings = grown;
    struct listing *listing = &grown[source->listing_count++];
    *listing = (struct listing){.endpoint = *sink, .active = active};
    event_push(&source->line.events, event_create(EVENT_ADD, sink, NULL));
    return publish(source, listing, false);
}

const char *source_remove_sink(struct source *source, const struct endpoint *sink)
{
    struct listing *listing = find(source, sink);
    if (!listing) return NOT_LISTED;
    source_post(source,
                (struct source_command){.kind = SOURCE_REMOVE_SINK, .sink.endpoint = *sink});
    event_push(&source->line.events, event_create(EVENT_REMOVE, sink, NULL));
    const struct listing *last = &source->listings[--source->listing_count];
    memmove(listing, listing + 1, (size_t)(last - listing) * sizeof *listing);
    return NULL;
}

void source_remove_all_sinks(struct source *source)
{
    while (source->listing_count > 0) source_remove_sink(source, &source->listings[0].endpoint);
}

const char *source_set_sink_active(struct source *source, const struct endpoint *sink, bool active)
{
    struct listing *listing = find(source, sink);
    if (!listing) return NOT_LISTED;
    listing->active = active;
    return publish(source, listing, false);
}

const char *source_set_sink_onset(struct source *source, const struct endpoint *sink, int onset)
{
    struct listing *listing = find(source, sink);
    if (!listing) return NOT_LISTED;
    listing->onset = onset;
    return publish(source, listing, false);
}

static const char *post_path(struct source *source, enum source_command_kind kind,
                             const struct endpoint *sink, const struct address *path)
{
    const struct source_command command = {.kind = kind, .path = {*sink, *path}};
    return source_post(source, command) ? NULL : "cannot be set: out of memory";
}

const char *source_add_path(struct source *source, const struct endpoint *sink,
                            const struct address *path)
{
    struct listing *listing = find(source, sink);
    if (!listing) return NOT_LISTED;
    const struct address *own = &listing->endpoint.address;
    const struct endpoint far_end = {*path, sink->id};
    if (!dialect_has_paths(own->dialect)) return "cannot have a second path: only protocol aoo can";
    if (own->is_group || path->is_group)
        return "cannot have a second path by or beside multicast or broadcast";
    if (address_equal(own, path) || find_path(listing, path)) return "already has that path";
    if (is_a_sink(source, &far_end) || is_a_path(source, &far_end))
        return "cannot have that path: it leads to another listed sink";
    if (listing->path_count == MAX_SINK_PATHS - 1)
        return "cannot have another path: 4 is the limit";
    const char *refusal = post_path(source, SOURCE_ADD_PATH, sink, path);
    if (!refusal) listing->paths[listing->path_count++] = *path;
    return refusal;
}

const char *source_remove_path(struct source *source, const struct endpoint *sink,
                               const struct address *path)
{
    struct listing *listing = find(source, sink);
    if (!listing) return NOT_LISTED;
    if (address_equal(&listing->endpoint.address, path))
        return "cannot lose its first path; remove the sink instead";
    struct address *listed = find_path(listing, path);
    if (!listed) return "has no such path";
    const char *refusal = post_path(source, SOURCE_REMOVE_PATH, sink, path);
    if (!refusal) *listed = listing->paths[--listing->path_count];
    return refusal;
}

int source_list_sinks(const struct source *source, struct endpoint sinks[MAX_FAR_ENDS])
{
    for (int i = 0; i < source->listing_count; i++) sinks[i] = source->listings[i].endpoint;
    return source->listing_count;
}

static void post_verdict(struct source *source, const struct endpoint *sink, int32_t token,
                         bool accepted)
{
    source_post(source, (struct source_command){.kind = SOURCE_VERDICT,
                                                .verdict = {*sink, token, accepted}});
}

static const char *decide(struct source *source, struct listing *listing, bool accept)
{
    const bool activates = accept && listing->is_inviting && !listing->active;
    if (accept) listing->active = listing->is_inviting;
    listing->is_inviting = listing->is_uninviting = false;
    post_verdict(source, &listing->endpoint, listing->token, accept);
    return publish(source, listing, activates);
}

const char *source_answer_invite(struct source *source, const struct endpoint *sink, bool accept)
{
    struct listing *listing = find(source, sink);
    return listing && listing->is_inviting ? decide(source, listing, accept)
                                           : "has sent no invitation that waits for an answer";
}

const char *source_answer_uninvite(struct source *source, const struct endpoint *sink, bool accept)
{
    struct listing *listing = find(source, sink);
    return listing && listing->is_uninviting ? decide(source, listing, accept)
                                             : "has sent no uninvitation that waits for an answer";
}

static bool take_petition(struct source *source, const struct event *petition)
{
    const bool is_invitation = petition->kind == EVENT_INVITE;
    const bool is_new = is_invitation && !find(source, &petition->endpoint);
    if (is_new) source_add_sink(source, &petition->endpoint, false);
    struct listing *listing = find(source, &petition->endpoint);
    if (!listing) { /* the list is full, or it hears us as one of many */
        post_verdict(source, &petition->endpoint, petition->token, false);
        return false;
    }
    listing->endpoint = petition->endpoint; /* a NAT admits only the address that was written to */
    listing->has_added_itself |= is_new;
    listing->is_inviting = is_invitation;
    listing->is_uninviting = !is_invitation;
    listing->token = petition->token;
    if (!source->settings.auto_invite) return true;

    const bool accept = !is_invitation || source->is_started;
    decide(source, listing, accept);
    return accept;
}

bool source_act_on(struct source *source, const struct event *event)
{
    if (event->kind == EVENT_INVITE || event->kind == EVENT_UNINVITE)
        return take_petition(source, event);
    if (event->kind != EVENT_UNPROVEN) return true;
    const struct listing *listing = find(source, &event->endpoint);
    if (listing && listing->has_added_itself)
        source_remove_sink(source, &event->endpoint);
    else
        source_set_sink_active(source, &event->endpoint, false);
    return false;
}
