/* What discovery reports to its host. node/presence.h passes these from discovery's thread to the
 * host's. */
#pragma once

#include "base/bounds.h"
#include "stream/local_endpoint.h"

/* A named source or sink has appeared, or gone. */
struct discovery_event {
    bool is_present;
    enum role role;
    struct endpoint endpoint;      /* where its audio port is */
    char name[MAX_NAME_BYTES + 1]; /* valid UTF-8 */
};
