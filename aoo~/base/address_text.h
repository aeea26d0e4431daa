/* Parses and classifies addresses that come as text from the network, without help from the system.
 * For any thread. */
#pragma once

#include "base/address.h"

/* "10.0.0.1", "::1" or "::ffff:10.0.0.1", without a scope. The port is 0. */
bool address_parse(const char *text, struct address *address);

/* Whether it has a port, and is neither unspecified, nor multicast, nor 255.255.255.255. */
bool address_is_one_host(const struct address *address);

bool address_is_loopback(const struct address *address);
