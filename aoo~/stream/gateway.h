/* What stands between one source or sink and the packets: whom it admits, its key, and its
 * adapters for other dialects. These functions are for the host's thread and do not wait; wake
 * the port after them. They return false without memory. */
#pragma once

#include "base/subnet.h"
#include "stream/local_endpoint.h"
#include "wire/seal.h"

enum { MAX_ALLOWED_SUBNETS = 256 };

/* Nothing goes in or out, until one of the next two: for while a key is being made. */
bool gateway_lock(struct local_endpoint *local_endpoint);
bool gateway_set_key(struct local_endpoint *local_endpoint, const struct seal_key *key);
bool gateway_clear_key(struct local_endpoint *local_endpoint);

/* Takes packets only from these; with none, from everyone. */
bool gateway_allow(struct local_endpoint *local_endpoint, const struct subnet *subnets, int count);

/* Copies the bytes for the `instruct` function of that dialect's adapter. */
bool gateway_configure_adapter(struct local_endpoint *local_endpoint, enum dialect_id dialect,
                               const void *setting, size_t size);
