/* A socket's groups and multicast interface, kept up while interfaces come, go and return. From the
 * first use on, a thread of its own does that. Any thread may call these; those that change
 * something may wait for that thread. */
#pragma once

#include "node/problem.h"
#include "os/udp.h"

struct multicast;

/* NULL without memory. Destroy it before the socket is closed; for NULL that does nothing. */
struct multicast *multicast_create(struct udp *udp);
void multicast_destroy(struct multicast *multicast);

/* As node_join(), node_leave(), node_set_interface() and node_awaits_interface(). */
bool multicast_join(struct multicast *multicast, const struct address *group,
                    struct problem *problem);
void multicast_leave(struct multicast *multicast, const struct address *group);
bool multicast_set_interface(struct multicast *multicast, const char *interface,
                             struct problem *problem);
bool multicast_awaits_interface(struct multicast *multicast);

/* As node_set_ttl(). */
bool multicast_set_ttl(struct multicast *multicast, int hops, struct problem *problem);

/* The index that the interface of this IPv6 scope has now. Does not wait. */
uint32_t multicast_current_scope(struct multicast *multicast, uint32_t scope);

/* Why a group has not been joined for a while. False if there is nothing new. Does not wait. */
bool multicast_take_problem(struct multicast *multicast, struct problem *problem);
