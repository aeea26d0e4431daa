/* The paths to one target. Leg 0 is its own address; the patch can add others. Each is checked four
 * times a second. The added ones carry the stream once the sink has answered a check on any leg:
 * a sink that does not know checks may take two paths for two sources, and play both. */
#pragma once

#include "stream/source/station.h"

void send_legs_add(struct station *station, struct target *target, const struct address *address);
void send_legs_remove(struct station *station, struct target *target,
                      const struct address *address);

/* The target that has this as an added path, or NULL. */
struct target *send_legs_find_target(const struct targets *targets, const struct endpoint *from);

static inline const struct address *send_leg_address(const struct target *target, int leg)
{
    return leg == 0 ? &target->endpoint.address : &target->legs[leg].address;
}

/* Whether the stream is sent on it. That goes on while it is down, so that its return is used. */
static inline bool send_leg_carries(const struct target *target, int leg)
{
    return leg == 0 || (target->takes_paths && target->added_legs >> leg & 1);
}

static inline bool send_leg_works(const struct target *target, int leg)
{
    return send_leg_carries(target, leg) &&
           !(target->takes_paths && target->legs[leg].state == LEG_DOWN);
}

/* To the target, or one of its listeners, by every leg. Returns about the size of one copy. */
size_t send_legs_send(struct station *station, struct target *target, const struct endpoint *to,
                      struct message *message);

/* Call it for every message from a listener; `from` is the address that it really came from.
 * Returns false if it is the copy of one that has come by another leg. */
bool send_legs_hear(struct station *station, struct target *target, struct listener *listener,
                    const struct address *from, const struct message *message);

/* Sends checks, and reports legs that have failed. Returns when to call again. */
double send_legs_service(struct station *station, struct target *target);

void send_legs_post_stats(struct station *station, struct target *target);
