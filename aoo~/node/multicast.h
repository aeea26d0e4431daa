/* A socket's multicast groups and settings, for use from any thread. From the first use on, an
 * interface monitor keeps them up to date while interfaces come, go and return. Calls that change
 * something may wait for the monitor's thread. */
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
