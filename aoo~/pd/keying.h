/* An object's key. From `key` until that is ready, and if it cannot be made, the object neither
 * sends nor receives. Problems go to Pd's window. */
#pragma once

#include "node/key_derivation.h"
#include "pd/binding.h"

/* Begins as all zeros. */
struct keying {
    struct key_job *job;
    bool is_pending;
};

void keying_destroy(struct keying *keying);

/* With NULL, for a passphrase that could not be read, the object stays silent. */
void keying_set(struct keying *keying, struct binding *binding, const char *passphrase);
void keying_clear(struct keying *keying, struct binding *binding);

/* Call it regularly. */
void keying_poll(struct keying *keying, struct binding *binding);
