/* One scan of this machine's interfaces on a thread of its own, since asking the system can take
 * long while interfaces come and go. None of these functions waits. */
#pragma once

#include "os/interfaces.h"

struct interface_scan_job;

/* NULL if it cannot be started. The other two accept NULL. */
struct interface_scan_job *interface_scan_job_start(void);

/* NULL while it is pending, or if it has failed. */
const struct interfaces *interface_scan_job_result(struct interface_scan_job *scan_job);

/* Returns at once, also while it is pending. */
void interface_scan_job_release(struct interface_scan_job *scan_job);
