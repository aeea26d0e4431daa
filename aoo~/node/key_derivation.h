/* Passphrases to keys, without holding up the caller. All who hold the same passphrase at the same
 * time share the work. */
#pragma once

#include "wire/seal.h"

enum key_state { KEY_PENDING, KEY_READY, KEY_FAILED };

struct key_job;

/* NULL if the work cannot be started. */
struct key_job *key_derivation_request(const char *passphrase);

/* Once it is ready, each call gives the key with a new session. */
enum key_state key_derivation_poll(struct key_job *job, struct seal_key *key);

/* Returns at once, also while it is pending. Takes NULL too. */
void key_derivation_release(struct key_job *job);
