/* The control thread's side of a gateway, which stands between one source or sink and its packets:
 * it holds the allowed addresses, the key, and the adapters for other dialects. These functions
 * post a command to the network thread and do not wait; wake the port after them. They return false
 * without memory. */
#pragma once

#include "base/subnet.h"
#include "stream/local_endpoint.h"
#include "wire/seal.h"

enum { MAX_ALLOWED_SUBNETS = 256 };

/* After gateway_lock(), no packet goes in or out until the key is set or cleared. That covers the
 * time in which a key is being derived. */
bool gateway_lock(struct local_endpoint *local_endpoint);
bool gateway_set_key(struct local_endpoint *local_endpoint, const struct seal_key *key);
bool gateway_clear_key(struct local_endpoint *local_endpoint);

/* Takes packets only from these; with none, from everyone. */
bool gateway_allow(struct local_endpoint *local_endpoint, const struct subnet *subnets, int count);

/* Copies the bytes for the `configure` function of that dialect's adapter. */
bool gateway_configure_adapter(struct local_endpoint *local_endpoint, enum dialect_id dialect,
                               const void *setting, size_t size);
