/* A command from the control thread to a gateway's network thread. */
#pragma once

#include "base/address.h"
#include "base/mpsc_queue.h"

enum gateway_lock_state {
    GATEWAY_OPEN,   /* no key */
    GATEWAY_LOCKED, /* a key is being derived, and nothing passes */
    GATEWAY_KEYED,
};

struct gateway_command {
    struct link link;
    enum { GATEWAY_SET_LOCK, GATEWAY_ALLOW, GATEWAY_CONFIGURE_ADAPTER } kind;
    enum gateway_lock_state lock;
    enum dialect_id dialect;
    size_t size;
    max_align_t content[]; /* the key, the subnets, or the adapter's setting */
};
