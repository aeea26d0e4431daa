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
    struct interface_scan_job *scan_job = argument;
    atomic_store(&scan_job->result, interfaces_scan());
    interface_scan_job_release(scan_job);
}

struct interface_scan_job *interface_scan_job_start(void)
{
    struct interface_scan_job *scan_job = calloc(1, sizeof *scan_job);
    if (!scan_job) return NULL;
    atomic_init(&scan_job->owners, 2);
    if (thread_start((struct thread_config){"aoo~ survey", THREAD_BACKGROUND, run, scan_job},
                     NULL) == 0)
        return scan_job;
    free(scan_job);
    return NULL;
}

const struct interfaces *interface_scan_job_result(struct interface_scan_job *scan_job)
{
    return scan_job ? atomic_load(&scan_job->result) : NULL;
}

void interface_scan_job_release(struct interface_scan_job *scan_job)
{
    if (!scan_job || atomic_fetch_sub(&scan_job->owners, 1) > 1) return;
    free(atomic_load(&scan_job->result));
    free(scan_job);
}
