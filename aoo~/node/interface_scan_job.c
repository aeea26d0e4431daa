#include "node/interface_scan_job.h"

#include "os/thread.h"

#include <stdatomic.h>
#include <stdlib.h>

struct interface_scan_job {
    atomic_int owners; /* the caller and the thread */
    struct interfaces *_Atomic result;
};

static void run(void *argument)
{
    struct interface_scan_job *job = argument;
    atomic_store(&job->result, interfaces_scan());
    interface_scan_job_release(job);
}

struct interface_scan_job *interface_scan_job_start(void)
{
    struct interface_scan_job *job = calloc(1, sizeof *job);
    if (!job) return NULL;
    atomic_init(&job->owners, 2);
    if (thread_start((struct thread_config){"aoo~ survey", THREAD_BACKGROUND, run, job}, NULL) == 0)
        return job;
    free(job);
    return NULL;
}

const struct interfaces *interface_scan_job_result(struct interface_scan_job *job)
{
    return job ? atomic_load(&job->result) : NULL;
}

void interface_scan_job_release(struct interface_scan_job *job)
{
    if (!job || atomic_fetch_sub(&job->owners, 1) > 1) return;
    free(atomic_load(&job->result));
    free(job);
}
