#define _GNU_SOURCE
#include "os/thread.h"

#include "os/platform.h"
#include "unit/os/plain.h"

#include <pthread.h>
#include <sched.h>
#include <signal.h>

struct portrait {
    char name[16];
    sigset_t blocked;
    size_t stack_bytes;
    int policy;
    struct sched_param parameters;
};

static void draw(void *argument)
{
    struct portrait *portrait = argument;
    pthread_getname_np(pthread_self(), portrait->name, sizeof portrait->name);
    pthread_sigmask(SIG_SETMASK, NULL, &portrait->blocked);
    pthread_attr_t attributes;
    pthread_getattr_np(pthread_self(), &attributes);
    pthread_attr_getstacksize(&attributes, &portrait->stack_bytes);
    pthread_attr_destroy(&attributes);
    portrait->policy = sched_getscheduler(0);
    sched_getparam(0, &portrait->parameters);
}

static struct portrait portray(enum thread_class rank)
{
    struct portrait portrait = {0};
    struct thread *thread = NULL;
    assert_int_equal(thread_start((struct thread_config){"sitter", rank, draw, &portrait}, &thread),
                     0);
    thread_join(thread);
    return portrait;
}

static void a_thread_has_a_name_a_deep_stack_and_no_signals(void **state)
{
    (void)state;
    const struct portrait portrait = portray(THREAD_URGENT);
    assert_string_equal(portrait.name, "sitter");
    assert_true(portrait.stack_bytes >= 1 << 20);
    const int signals[] = {SIGINT, SIGTERM, SIGHUP, SIGALRM, SIGCHLD, SIGPIPE, SIGUSR1};
    for (size_t i = 0; i < sizeof signals / sizeof signals[0]; i++)
        assert_true(sigismember(&portrait.blocked, signals[i]));

    struct portrait creator;
    draw(&creator);
    assert_false(sigismember(&creator.blocked, SIGINT));
    assert_int_equal(portrait.policy, creator.policy);
}

/* On Linux behind the C library's back, as chrt does it. */
static int reschedule(int policy, int priority)
{
    const struct sched_param parameters = {priority};
    if (USE_LINUX_CALLS) return sched_setscheduler(0, policy, &parameters);
    return pthread_setschedparam(pthread_self(), policy, &parameters);
}

static void threads_rank_below_a_real_time_creator(void **state)
{
    (void)state;
    if (reschedule(SCHED_FIFO, 5) != 0) {
        print_message("real-time priority is not permitted here\n");
        skip();
    }
    const struct portrait urgent = portray(THREAD_URGENT);
    const struct portrait background = portray(THREAD_BACKGROUND);
    reschedule(SCHED_RR, 1);
    const struct portrait lowest = portray(THREAD_URGENT);
    reschedule(SCHED_OTHER, 0);

    assert_int_equal(urgent.policy, SCHED_FIFO);
    assert_int_equal(urgent.parameters.sched_priority, 4);
    assert_int_equal(background.policy, SCHED_OTHER);
    assert_int_equal(lowest.policy, SCHED_RR);
    assert_int_equal(lowest.parameters.sched_priority, 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_thread_has_a_name_a_deep_stack_and_no_signals),
        cmocka_unit_test(threads_rank_below_a_real_time_creator),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
