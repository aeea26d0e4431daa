#include "stream/sink/roster.h"

#include "stream/sink/multipath.h"

static const double MOVED_SECONDS = 0.02;

struct remote *roster_find(const struct roster *roster, const struct endpoint *endpoint)
{
    for (int i = 0; i < roster->count; i++) {
        const struct endpoint *known = &roster->remotes[i]->path.endpoint;
        const bool may_match = known->address.port == endpoint->address.port || known->address.peer;
        if (may_match && endpoint_equal(known, endpoint)) return roster->remotes[i];
    }
    for (int i = 0; i < roster->count; i++) {
        const struct path *path = &roster->remotes[i]->path;
        if (path->legs && path->endpoint.id == endpoint->id &&
            receive_legs_include(path->legs, &endpoint->address))
            return roster->remotes[i];
    }
    return NULL;
}

static bool is_recognised_in(const struct remote *remote, const struct message *message)
{
    switch (message->kind) {
    case MESSAGE_FORMAT:
        return message->format.is_timed &&
               timeline_is(&remote->timeline, message->format.clock.timeline);
    case MESSAGE_SOURCE_PING:
    case MESSAGE_SOURCE_PONG: return timeline_is(&remote->timeline, message->ping.clock.timeline);
    case MESSAGE_CHECK: return timeline_is(&remote->timeline, message->check.timeline);
    case MESSAGE_DATA:
    case MESSAGE_CUE:
    case MESSAGE_REPAIR:
    case MESSAGE_EXTENT: return remote_find_stream(remote, message->salt);
    default: return false;
    }
}

static int index_of(const struct roster *roster, const struct remote *remote)
{
    int index = 0;
    while (roster->remotes[index] != remote) index++;
    return index;
}

/* A source that restarts may first be heard by a path that its last run did not have, and pass for
 * a stranger. Of the two entries, the one that the patch has heard of last goes on. */
static struct remote *merge_runs(struct roster *roster, struct remote *known,
                                 const struct message *message)
{
    const bool tells_timeline = message->kind == MESSAGE_FORMAT || message->kind == MESSAGE_CHECK;
    if (!tells_timeline || is_recognised_in(known, message)) return known;
    for (int i = 0; i < roster->count; i++) {
        struct remote *other = roster->remotes[i];
        if (!other->path.legs || other->path.endpoint.id != message->from_id ||
            !is_recognised_in(other, message))
            continue;
        if (other->path.track) {
            roster_remove(roster, index_of(roster, known));
            return other;
        }
        multipath_hand_over(&other->path, &known->path);
        roster_remove(roster, i);
        break;
    }
    return known;
}

/* While its audio still comes by another way too, both carry the same blocks. */
static void follow_if_moved(struct remote *remote, const struct endpoint *from,
                            const struct message *message, double now)
{
    const bool brings_audio = message->kind == MESSAGE_DATA || message->kind == MESSAGE_FORMAT;
    const double block =
        remote->newest ? format_block_seconds(&remote->newest->description.format) : 0;
    const double pause =
        brings_audio ? MOVED_SECONDS + 2 * block + remote->path.keeper.clock.burst_seconds : 3;
    if (now <= remote->heard_at + pause) return;
    multipath_end(&remote->path);
    remote_move(remote, from);
    remote->heard_at = now;
}

struct remote *roster_identify(struct roster *roster, const struct endpoint *from,
                               const struct message *message, double now)
{
    struct remote *remote = roster_find(roster, from);
    if (remote) {
        remote = merge_runs(roster, remote, message);
        remote->heard_at = now;
        if (!endpoint_equal(&remote->path.endpoint, from)) return remote;
        const bool has_got_a_name =
            from->address.peer && from->address.peer != remote->path.endpoint.address.peer;
        if (has_got_a_name) remote_move(remote, from);
        remote->path.endpoint = *from;
        return remote;
    }
    for (int i = 0; i < roster->count; i++) {
        remote = roster->remotes[i];
        const bool has_its_id = remote->path.endpoint.id == from->id;
        if (!(remote->timeline.is_known || has_its_id) || !is_recognised_in(remote, message))
            continue;
        if (!has_its_id) multipath_end(&remote->path);
        if (has_its_id &&
            (message->kind == MESSAGE_CHECK || multipath_covers(&remote->path, &from->address)))
            remote->heard_at = now;
        else
            follow_if_moved(remote, from, message, now);
        return remote;
    }
    return NULL;
}

void roster_remove(struct roster *roster, int index)
{
    remote_destroy(roster->remotes[index]);
    roster->remotes[index] = roster->remotes[--roster->count];
}

struct remote *roster_add(struct roster *roster, struct desk *desk, const struct endpoint *endpoint,
                          bool has_audio)
{
    for (int i = 0; has_audio && i < roster->count && roster->count == MAX_FAR_ENDS; i++)
        if (!roster->remotes[i]->path.track) roster_remove(roster, i);
    if (roster->count == MAX_FAR_ENDS) {
        if (has_audio)
            desk_report_problem(desk, endpoint, "source refused: 256 sources is the limit");
        return NULL;
    }
    struct remote *remote = remote_create(desk, endpoint);
    if (remote) roster->remotes[roster->count++] = remote;
    return remote;
}
