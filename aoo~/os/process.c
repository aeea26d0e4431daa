#include "os/platform.h"

#include "os/process.h"

#include <signal.h>
#include <stddef.h>
#include <sys/resource.h>

static volatile sig_atomic_t is_asked_to_end;

int process_allow_descriptors(int count)
{
    struct rlimit limit;
    const rlim_t wanted = (rlim_t)count;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0 || limit.rlim_cur >= wanted) return count;
    const rlim_t before = limit.rlim_cur;
    limit.rlim_cur = limit.rlim_max < wanted ? limit.rlim_max : wanted;
    return (int)(setrlimit(RLIMIT_NOFILE, &limit) == 0 ? limit.rlim_cur : before);
}

static void note_signal(int number)
{
    (void)number;
    is_asked_to_end = 1;
}

/* Under nohup, SIGHUP stays ignored. */
static void catch_signal(int number)
{
    struct sigaction before, action = {.sa_handler = note_signal};
    sigemptyset(&action.sa_mask);
    if (sigaction(number, NULL, &before) == 0 && (number != SIGHUP || before.sa_handler != SIG_IGN))
        sigaction(number, &action, NULL);
}

void process_catch_signals(void)
{
    catch_signal(SIGINT);
    catch_signal(SIGTERM);
    catch_signal(SIGHUP);
    signal(SIGPIPE, SIG_IGN);
}

bool process_is_asked_to_end(void)
{
    return is_asked_to_end;
}

void process_forget_request_to_end(void)
{
    is_asked_to_end = 0;
}
