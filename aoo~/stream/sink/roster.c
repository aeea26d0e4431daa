#include "stream/sink/roster.h"

static const double MOVED_SECONDS = 0.02;

struct remote *roster_find(const struct roster *roster, const struct endpoint *endpoint)
{
    for (int i = 0; i < roster->count; i++) {
        const struct endpoint *known = &roster->remotes[i]->path.endpoint;
        const bool may_match = known->address.port == endpoint->address.port || known->address.peer;
        if (may_match && endpoint_equal(known, endpoint)) return roster->remotes[i];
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
    case MESSAGE_DATA:
    case MESSAGE_CUE:
    case MESSAGE_REPAIR:
    case MESSAGE_EXTENT: return remote_find_stream(remote, message->salt);
    default: return false;
    }
}

struct remote *roster_identify(const struct roster *roster, const struct endpoint *from,
                               const struct message *message, double now)
{
    struct remote *remote = roster_find(roster, from);
    if (remote) {
        const bool has_got_a_name =
            from->address.peer && from->address.peer != remote->path.endpoint.address.peer;
        if (has_got_a_name) remote_move(remote, from);
        remote->path.endpoint = *from;
        remote->heard_at = now;
        return remote;
    }
    for (int i = 0; i < roster->count; i++) {
        remote = roster->remotes[i];
        const bool may_be_it = remote->timeline.is_known || remote->path.endpoint.id == from->id;
        if (!may_be_it || !is_recognised_in(remote, message)) continue;

        /* While its audio still comes by another way too, both carry the same blocks. */
        const bool brings_audio = message->kind == MESSAGE_DATA || message->kind == MESSAGE_FORMAT;
        const double block =
            remote->newest ? format_block_seconds(&remote->newest->description.format) : 0;
        const double pause =
            brings_audio ? MOVED_SECONDS + 2 * block + remote->path.keeper.clock.burst_seconds : 3;
        if (now > remote->heard_at + pause) {
            remote_move(remote, from);
            remote->heard_at = now;
        }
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
        if (has_audio) desk_complain(desk, endpoint, "source refused: 256 sources is the limit");
        return NULL;
    }
    struct remote *remote = remote_create(desk, endpoint);
    if (remote) roster->remotes[roster->count++] = remote;
    return remote;
}
