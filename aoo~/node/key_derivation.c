#include "node/key_derivation.h"

#include "os/entropy.h"
#include "os/lock.h"
#include "os/thread.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

struct key_job {
    struct key_job *next; /* this and `owners` are under the process's lock */
    int owners;
    _Atomic enum key_state state; /* publishes the secret */
    uint8_t secret[SEAL_SECRET_BYTES];
    char passphrase[];
};

static struct key_job *jobs;

static void run(void *argument)
{
    struct key_job *job = argument;
    const bool is_derived = seal_derive_secret(job->passphrase, job->secret);
    atomic_store(&job->state, is_derived ? KEY_READY : KEY_FAILED);
    key_derivation_release(job);
}

static struct key_job *start(const char *passphrase)
{
    const size_t bytes = strlen(passphrase) + 1;
    struct key_job *job = calloc(1, sizeof *job + bytes);
    if (!job) return NULL;
    memcpy(job->passphrase, passphrase, bytes);
    job->owners = 1;
    if (thread_start((struct thread_config){"aoo~ key", THREAD_BACKGROUND, run, job}, NULL) != 0) {
        free(job);
        return NULL;
    }
    job->next = jobs;
    return jobs = job;
}

struct key_job *key_derivation_request(const char *passphrase)
{
    lock_acquire(lock_of_process());
    struct key_job *job = jobs;
    while (job &&
           (strcmp(job->passphrase, passphrase) != 0 || atomic_load(&job->state) == KEY_FAILED))
        job = job->next;
    if (!job) job = start(passphrase);
    if (job) job->owners++;
    lock_release(lock_of_process());
    return job;
}

enum key_state key_derivation_poll(struct key_job *job, struct seal_key *key)
{
    const enum key_state state = atomic_load(&job->state);
    if (state != KEY_READY) return state;
    const uint64_t session[] = {entropy_seed(), entropy_seed()};
    _Static_assert(sizeof session == SEAL_SESSION_BYTES, "a session is all random");
    memcpy(key->session, session, sizeof session);
    memcpy(key->secret, job->secret, sizeof key->secret);
    return state;
}

void key_derivation_release(struct key_job *job)
{
    if (!job) return;
    lock_acquire(lock_of_process());
    if (--job->owners == 0) {
        struct key_job **place = &jobs;
        while (*place != job) place = &(*place)->next;
        *place = job->next;
        seal_wipe(job, sizeof *job + strlen(job->passphrase));
        free(job);
    }
    lock_release(lock_of_process());
}
