/* Turns text into addresses, for any thread. The addresses have port 0, and `is_group` set for
 * multicast and for 255.255.255.255. */
#pragma once

#include "base/address.h"

/* "10.0.0.1", "::1", "fe80::1%eth0" or "fe80::1%2". Asks no name server. */
bool resolve_numeric(const char *text, struct address *address);

/* May take many seconds. Prefers IPv4. Returns NULL, or the constant cause of its failure. */
const char *resolve_name(const char *host, struct address *address);

/* Whether this machine has the address ::1. */
bool resolve_has_ipv6_loopback(void);
