#include "api/key.h"

#include "api/error.h"
#include "stream/gateway.h"

static aoot_result fail_for_memory(void)
{
    return error_set(AOOT_ERROR_MEMORY, "out of memory, so the object stays silent");
}

void key_release(struct pending_key *key)
{
    key_derivation_release(key->job);
    *key = (struct pending_key){0};
}

aoot_result key_poll(struct pending_key *key, struct local_endpoint *owner)
{
    if (!key->is_pending) return AOOT_OK;
    struct seal_key derived;
    const enum key_state state = key_derivation_poll(key->job, &derived);
    if (state == KEY_PENDING) return AOOT_OK;

    key->is_pending = false;
    const bool is_set = state == KEY_READY && gateway_set_key(owner, &derived);
    seal_wipe(&derived, sizeof derived);
    return is_set ? AOOT_OK : fail_for_memory();
}

aoot_result key_set(struct pending_key *key, struct local_endpoint *owner, const char *passphrase)
{
    if (!passphrase) {
        key_release(key);
        return gateway_clear_key(owner) ? AOOT_OK : error_no_memory();
    }
    struct key_job *job =
        *passphrase && seal_is_available() ? key_derivation_request(passphrase) : NULL;
    if (job && job == key->job) {
        key_derivation_release(job);
        return AOOT_OK;
    }
    key_release(key);
    *key = (struct pending_key){job, .is_pending = job != NULL};
    if (!gateway_lock(owner)) {
        key_release(key);
        return error_set(AOOT_ERROR_MEMORY, "out of memory, so the object goes on as before");
    }
    if (!seal_is_available())
        return error_set(AOOT_ERROR_UNSUPPORTED,
                         "this build has no libsodium, so the object stays silent");
    if (!*passphrase)
        return error_set(AOOT_ERROR_ARGUMENT,
                         "the passphrase is empty, so the object stays silent");
    return job ? key_poll(key, owner) : fail_for_memory();
}
