/* The multicast groups of one UDP port, and the interfaces on which each is joined. One thread at a
 * time may call it, and calls may wait for the system. node/multicast.h adds the lock and the
 * thread that follows changes. */
#pragma once

#include "node/interface_choice.h"
#include "node/interface_indices.h"
#include "node/problem.h"
#include "os/udp.h"

/* Joining one group too many fails. A group is not joined on further interfaces. */
enum { MAX_MULTICAST_GROUPS = 16, MAX_GROUP_INTERFACES = 32 };

/* Begins as all zeros, but for `udp`. */
struct multicast_groups {
    struct udp *udp;
    struct interface_choice choice;
    struct interface_indices indices;
    bool is_loopback_only; /* for a ttl of 0 */
    int count;
    struct multicast_group {
        struct address address;
        int users;
        int error; /* of a join that is to be tried again */
        double failing_since;
        bool is_failing, is_reported;
        int joined_count;
        uint32_t joined[MAX_GROUP_INTERFACES];
    } items[MAX_MULTICAST_GROUPS];
};

/* As node_join(), node_leave() and node_set_interface(). */
bool multicast_groups_join(struct multicast_groups *groups, const struct address *address,
                           struct problem *problem);
void multicast_groups_leave(struct multicast_groups *groups, const struct address *address);
bool multicast_groups_set_interface(struct multicast_groups *groups, const char *interface,
                                    struct problem *problem);

/* For a ttl of 0. Linux sends such packets to the network all the same, so they have to take the
 * loopback interface. */
void multicast_groups_set_loopback_only(struct multicast_groups *groups, bool is_loopback_only);

/* Follows interfaces that have come or gone. NULL, from a scan that failed, changes nothing. */
void multicast_groups_refresh(struct multicast_groups *groups, const struct interfaces *interfaces);

/* False while a join is to be tried again, by multicast_groups_refresh(). */
bool multicast_groups_are_joined(const struct multicast_groups *groups);

/* Call it while that is false. Reports each group once, after its join has been failing for a
 * while. */
bool multicast_groups_take_problem(struct multicast_groups *groups, double now_seconds,
                                   struct problem *problem);
