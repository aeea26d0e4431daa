/* Turns host names into addresses without holding up the caller, who may be on any thread. The
 * addresses have port 0, and `is_group` set for multicast and for the broadcast addresses of this
 * machine's networks. */
#pragma once

#include "base/subnet.h"
#include "node/node.h"

/* For what needs no lookup: numeric IPv4 and IPv6, ::ffff:a.b.c.d, and "localhost", which is
 * 127.0.0.1. Where IPv6 is off, ::1 is 127.0.0.1 too. False for any other name. */
bool lookup_literal(const char *host, struct address *address);

/* The same, for an address that will only be compared. It saves a system call by not checking
 * whether it is a network's broadcast address. */
bool lookup_number(const char *host, struct address *address);

/* A literal as above, with or without a prefix length: "10.0.0.0/8". */
bool lookup_subnet(const char *text, struct subnet *subnet);

enum lookup_state { LOOKUP_PENDING, LOOKUP_FOUND, LOOKUP_FAILED };

struct lookup;

/* Runs on a thread of its own, and prefers IPv4. NULL if that cannot be started. */
struct lookup *lookup_start(const char *host);

/* Fills in the address or the problem, which names the host, once it is no longer pending. */
enum lookup_state lookup_poll(struct lookup *lookup, struct address *address,
                              struct problem *problem);

/* Returns at once, also while it is pending. */
void lookup_release(struct lookup *lookup);
