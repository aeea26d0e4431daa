/* Derives an encryption key from a passphrase on a background thread, since that is slow by design.
 * Any thread may call these. Requests for the same passphrase share one job for as long as any of
 * them holds it. */
#pragma once

#include "wire/seal.h"

enum key_state { KEY_PENDING, KEY_READY, KEY_FAILED };

struct key_job;

/* NULL if the work cannot be started. */
struct key_job *key_derivation_request(const char *passphrase);

/* Once it is ready, each call fills in the key with a new random session id. */
enum key_state key_derivation_poll(struct key_job *job, struct seal_key *key);

/* Returns at once, also while it is pending. Takes NULL too. */
void key_derivation_release(struct key_job *job);
