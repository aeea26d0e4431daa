/* Tells whether an IPv4 address is the broadcast address of one of this machine's networks. For any
 * thread. */
#pragma once

#include "base/address.h"

/* Sends nothing. On Linux it waits for nothing; elsewhere it has to list the interfaces. */
bool broadcast_is_local(const struct address *address);
