/* The multicast groups of one port, and the interfaces on which it is a member of them. For one
 * thread at a time. */
#pragma once

#include "node/interface_indices.h"
#include "node/problem.h"
#include "os/udp.h"

enum { MAX_MULTICAST_GROUPS = 16, MAX_GROUP_INTERFACES = 32 };

/* An interface as the user has named it, since its index and addresses may change. */
struct interface_choice {
    char text[HOST_TEXT_BYTES];      /* empty for none */
    char name[INTERFACE_NAME_BYTES]; /* of the interface that the text has named */
    char awaited[HOST_TEXT_BYTES];   /* asked for since, but not up yet: a machine may be booting */
};

/* Begins as all zeros, but for `udp`. */
struct multicast_groups {
    struct udp *udp;
    struct interface_choice choice;
    struct interface_indices indices;
    bool is_loopback_only; /* a ttl of 0 */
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

/* False, and only awaits it, unless the text is NULL or names an interface that is up. */
bool interface_choice_set(struct interface_choice *choice, const char *text,
                          struct problem *problem);

/* Chooses the awaited one, if it is among these. */
void interface_choice_refresh(struct interface_choice *choice, const struct interfaces *interfaces);

/* NULL if none is chosen, or it is away. One whose address has changed is found by its name. */
const struct interface *interface_choice_find(const struct interface_choice *choice,
                                              const struct interfaces *interfaces);

/* As node_join(), node_leave() and node_set_interface(). */
bool multicast_groups_join(struct multicast_groups *groups, const struct address *address,
                           struct problem *problem);
void multicast_groups_leave(struct multicast_groups *groups, const struct address *address);
bool multicast_groups_set_interface(struct multicast_groups *groups, const char *interface,
                                    struct problem *problem);

/* Linux sends packets with a ttl of 0 all the same, so they have to take the loopback interface. */
void multicast_groups_set_loopback_only(struct multicast_groups *groups, bool is_loopback_only);

/* Follows interfaces that have come or gone. NULL, from a scan that failed, changes nothing. */
void multicast_groups_refresh(struct multicast_groups *groups, const struct interfaces *interfaces);

/* False while a join is to be tried again, by multicast_groups_refresh(). */
bool multicast_groups_are_joined(const struct multicast_groups *groups);

/* Call it while that is so. Tells once of each group that has been failing for a while. */
bool multicast_groups_take_problem(struct multicast_groups *groups, double now_seconds,
                                   struct problem *problem);
