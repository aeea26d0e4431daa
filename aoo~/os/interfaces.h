/* Lists this machine's network interfaces, for any thread. A scan can take long, so do not make one
 * on the audio thread or a port's thread. */
#pragma once

#include "base/address.h"

enum { INTERFACE_NAME_BYTES = 32 };

/* One address of an interface that is up. */
struct interface {
    char name[INTERFACE_NAME_BYTES];
    uint32_t index;
    struct address address;
    uint8_t mask[IP_BYTES];
    bool is_loopback;
    bool has_carrier;
    bool can_multicast; /* a loopback interface can, whatever its flags say */
};

struct interfaces {
    int count;
    struct interface items[];
};

/* In the system's order, which has primary addresses first. Release it with free(). NULL if it
 * fails. */
struct interfaces *interfaces_scan(void);

/* Whether the address lies in its subnet. */
bool interface_reaches(const struct interface *interface, const struct address *address);

/* Whether it is the broadcast address of one of their subnets. */
bool interfaces_have_broadcast(const struct interfaces *interfaces, const struct address *address);

/* By name or by address, given as text. NULL if there is none. */
const struct interface *interfaces_find(const struct interfaces *interfaces, const char *text);

/* Whether they have the same addresses on the same interfaces, with or without a carrier. */
bool interfaces_equal(const struct interfaces *a, const struct interfaces *b);
