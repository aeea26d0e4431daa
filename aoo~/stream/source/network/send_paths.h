/* The paths to one target, which all carry the same packets. Path 0 is the target's own address;
 * the host can add others. Each is checked four times a second. The added ones carry the stream
 * only once the sink has answered a check on any path, since a sink that does not know checks may
 * take two paths for two sources, and play both. For the network thread. */
#pragma once

#include "stream/source/network/source_context.h"

void send_paths_add(struct source_context *context, struct target *target,
                    const struct address *address);
void send_paths_remove(struct source_context *context, struct target *target,
                       const struct address *address);

/* The target that has this as an added path, or NULL. */
struct target *send_paths_find_target(const struct targets *targets, const struct endpoint *from);

static inline const struct address *send_path_address(const struct target *target, int path)
{
    return path == 0 ? &target->endpoint.address : &target->paths[path].address;
}

/* Whether the stream is sent on it. That goes on while it is down, so that its return is used. */
static inline bool send_path_carries(const struct target *target, int path)
{
    return path == 0 || (target->takes_paths && target->added_paths >> path & 1);
}

static inline bool send_path_works(const struct target *target, int path)
{
    return send_path_carries(target, path) &&
           !(target->takes_paths && target->paths[path].state == SEND_PATH_DOWN);
}

/* To the target, or one of its listeners, by every path. Returns about the size of one copy. */
size_t send_paths_send(struct source_context *context, struct target *target,
                       const struct endpoint *to, struct message *message);

/* Call it for every message from a listener; `from` is the address that it really came from.
 * Returns false if it is the copy of one that has come by another path. */
bool send_paths_note_message(struct source_context *context, struct target *target,
                             struct listener *listener, const struct address *from,
                             const struct message *message);

/* Sends checks, and reports paths that have failed. Returns when to call again. */
double send_paths_service(struct source_context *context, struct target *target);

void send_paths_post_stats(struct source_context *context, struct target *target);
