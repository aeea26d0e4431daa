#include "pd/keying.h"

#include "pd/post_error.h"
#include "stream/gateway.h"

static const char NO_MEMORY[] = "key: out of memory, so the object stays silent";

void keying_destroy(struct keying *keying)
{
    key_derivation_release(keying->job);
    *keying = (struct keying){0};
}

void keying_poll(struct keying *keying, struct binding *binding)
{
    if (!keying->is_pending) return;
    struct seal_key key;
    const enum key_state state = key_derivation_poll(keying->job, &key);
    if (state == KEY_PENDING) return;
    keying->is_pending = false;
    if (state == KEY_FAILED || !gateway_set_key(binding->local_endpoint, &key))
        post_error(binding->owner, "%s", NO_MEMORY);
    seal_wipe(&key, sizeof key);
    binding_wake(binding);
}

void keying_set(struct keying *keying, struct binding *binding, const char *passphrase)
{
    struct key_job *job =
        passphrase && seal_is_available() ? key_derivation_request(passphrase) : NULL;
    if (job && job == keying->job) {
        key_derivation_release(job);
        return;
    }
    keying_destroy(keying);
    *keying = (struct keying){job, .is_pending = job != NULL};
    gateway_lock(binding->local_endpoint);
    if (!seal_is_available())
        post_error(binding->owner, "key: this build has no libsodium, so the object stays silent");
    else if (passphrase && !job)
        post_error(binding->owner, "%s", NO_MEMORY);
    keying_poll(keying, binding);
}

void keying_clear(struct keying *keying, struct binding *binding)
{
    keying_destroy(keying);
    gateway_clear_key(binding->local_endpoint);
}
