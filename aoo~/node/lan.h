/* The local network as discovery uses it: its port and groups, on every interface. For one thread
 * at a time. */
#pragma once

#include "node/groups.h"
#include "peers/roster.h"

enum { DISCOVERY_PORT = 16719, MAX_EXITS = 64 };

/* Begins as all zeros. */
struct lan {
    struct udp *udp;
    struct groups groups;
    struct address ipv4_group, ipv6_group;
    bool has_ipv6_group;
    struct interfaces *interfaces;
    int exit_count;
    struct interface exits[MAX_EXITS]; /* the addresses that our packets leave from */
};

/* Close it in either case. */
bool lan_open(struct lan *lan, struct problem *problem);
void lan_close(struct lan *lan);

/* Takes over a fresh scan, which may be NULL. True if our packets now leave from other addresses.
 */
bool lan_update(struct lan *lan, struct interfaces *interfaces);

/* To the groups, by the chosen interface or by all. False if every way to other machines has
 * failed; some always do, such as tunnels. */
bool lan_send(struct lan *lan, const struct interface_choice *choice, const uint8_t *bytes,
              size_t size, struct problem *problem);

/* False if it was not sent to a group, and so may come from anywhere in the world. */
bool lan_find_origin(const struct lan *lan, const struct udp_arrival *arrival,
                     struct origin *origin);

/* Whether it came by the chosen interface, or from this machine. */
bool lan_is_heard(const struct lan *lan, const struct interface_choice *choice,
                  const struct udp_arrival *arrival);
