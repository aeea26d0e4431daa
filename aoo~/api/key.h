/* The key of a source or sink. Deriving it takes a tenth of a second, on another thread. Until it
 * is ready, and if it cannot be made, the object neither sends nor receives. For control threads;
 * wake the port after these calls. */
#pragma once

#include "aoo_tilde.h"
#include "node/key_derivation.h"
#include "stream/local_endpoint.h"

/* Begins as all zeros. */
struct pending_key {
    struct key_job *job; /* kept after it is done, so that the same passphrase changes nothing */
    bool is_pending;
};

void key_release(struct pending_key *key);

/* As aoot_set_key(). */
aoot_result key_set(struct pending_key *key, struct local_endpoint *owner, const char *passphrase);

/* Call it regularly. */
aoot_result key_poll(struct pending_key *key, struct local_endpoint *owner);
