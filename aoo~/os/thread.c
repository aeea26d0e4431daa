#include "os/platform.h"

#include "os/thread.h"

#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>

enum { STACK_BYTES = 2 << 20 }; /* libopus keeps its scratch space there */

struct schedule {
    int policy;
    struct sched_param parameters;
};

struct thread {
    pthread_t handle;
    struct thread_config config;
    struct schedule host;
    atomic_bool has_started; /* the new thread no longer reads `host` */
    bool is_detached;
};

static struct schedule current_schedule(void)
{
    struct schedule schedule = {.policy = SCHED_OTHER};
#if USE_LINUX_CALLS
    /* glibc answers pthread_getschedparam() from a cache, which chrt and rtkit go around. */
    schedule.policy = sched_getscheduler(0) & ~SCHED_RESET_ON_FORK;
    sched_getparam(0, &schedule.parameters);
#else
    pthread_getschedparam(pthread_self(), &schedule.policy, &schedule.parameters);
#endif
    return schedule;
}

static bool is_real_time(struct schedule schedule)
{
    return schedule.policy == SCHED_FIFO || schedule.policy == SCHED_RR;
}

static void set_priority(pthread_t handle, enum thread_class priority_class, struct schedule host)
{
#ifdef __APPLE__
    /* Setting a policy would remove the thread's quality-of-service class for good. */
    if (priority_class == THREAD_URGENT) return;
#endif
    int *priority = &host.parameters.sched_priority;
    if (priority_class == THREAD_BACKGROUND || !is_real_time(host)) {
        host.policy = SCHED_OTHER;
        *priority = (sched_get_priority_min(SCHED_OTHER) + sched_get_priority_max(SCHED_OTHER)) / 2;
    } else if (*priority > sched_get_priority_min(host.policy)) {
        --*priority;
    }
    pthread_setschedparam(handle, host.policy, &host.parameters);
}

static void set_own_name(const struct thread_config *config)
{
#ifdef __APPLE__
    pthread_setname_np(config->name);
    /* Without this, macOS delays its timers to save power, and may keep it on the slow cores. */
    if (config->priority_class == THREAD_URGENT)
        pthread_set_qos_class_self_np(QOS_CLASS_USER_INTERACTIVE, 0);
#else
    pthread_setname_np(pthread_self(), config->name);
#endif
}

static void *enter(void *argument)
{
    struct thread *thread = argument;
    const struct thread_config config = thread->config;
    set_own_name(&config);
    if (is_real_time(thread->host))
        set_priority(pthread_self(), config.priority_class, thread->host);
    if (thread->is_detached)
        free(thread);
    else
        atomic_store(&thread->has_started, true);
    config.run(config.argument);
    return NULL;
}

/* A thread inherits its signal mask. The signals for its own faults stay unblocked, so that the
 * host can report a crash. */
static int create_masked(pthread_t *handle, const pthread_attr_t *attributes, struct thread *thread)
{
    sigset_t blocked;
    sigset_t before;
    sigfillset(&blocked);
    sigdelset(&blocked, SIGSEGV);
    sigdelset(&blocked, SIGBUS);
    sigdelset(&blocked, SIGFPE);
    sigdelset(&blocked, SIGILL);
    pthread_sigmask(SIG_SETMASK, &blocked, &before);
    const int error = pthread_create(handle, attributes, enter, thread);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return error;
}

int thread_start(struct thread_config config, struct thread **thread)
{
    struct thread *made = malloc(sizeof *made);
    if (!made) return ENOMEM;
    *made = (struct thread){.config = config, .host = current_schedule(), .is_detached = !thread};

    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    if (!thread) pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
    pthread_t handle;
    const int error = create_masked(&handle, &attributes, made);
    pthread_attr_destroy(&attributes);

    if (error) {
        free(made);
    } else if (thread) {
        made->handle = handle;
        *thread = made;
    }
    return error;
}

void thread_match_priority(struct thread *thread)
{
    if (!atomic_load(&thread->has_started)) return;
    const struct schedule old = thread->host, host = current_schedule();
    if (host.policy == old.policy &&
        host.parameters.sched_priority == old.parameters.sched_priority)
        return;
    thread->host = host;
    if (is_real_time(host) || is_real_time(old))
        set_priority(thread->handle, thread->config.priority_class, host);
}

void thread_join(struct thread *thread)
{
    pthread_join(thread->handle, NULL);
    free(thread);
}
