#include "os/platform.h"

#include "os/thread.h"

#include <errno.h>
#include <process.h>
#include <stdlib.h>
#include <windows.h>

enum { STACK_BYTES = 2 << 20 }; /* libopus keeps its scratch space there */

struct thread {
    HANDLE handle;
    enum thread_class priority_class;
    int priority;
};

static unsigned __stdcall enter(void *argument)
{
    const struct thread_config config = *(struct thread_config *)argument;
    free(argument);
    config.run(config.argument);
    return 0;
}

/* Suspended. NULL and errno if it fails. */
static HANDLE launch(struct thread_config config)
{
    struct thread_config *copy = malloc(sizeof *copy);
    if (!copy) return NULL;
    *copy = config;
    const uintptr_t handle = _beginthreadex(
        NULL, STACK_BYTES, enter, copy, STACK_SIZE_PARAM_IS_A_RESERVATION | CREATE_SUSPENDED, NULL);
    if (!handle) free(copy);
    return (HANDLE)handle;
}

/* Pd raises its whole process, and leaves its own thread at the normal priority within that. */
static int priority_below(int host)
{
    if (host == THREAD_PRIORITY_ERROR_RETURN || host <= THREAD_PRIORITY_ABOVE_NORMAL)
        return THREAD_PRIORITY_NORMAL;
    return host > THREAD_PRIORITY_HIGHEST ? THREAD_PRIORITY_HIGHEST : THREAD_PRIORITY_ABOVE_NORMAL;
}

void thread_match_priority(struct thread *thread)
{
    const int priority = priority_below(GetThreadPriority(GetCurrentThread()));
    if (thread->priority_class != THREAD_URGENT || priority == thread->priority) return;
    thread->priority = priority;
    SetThreadPriority(thread->handle, priority);
}

int thread_start(struct thread_config config, struct thread **thread)
{
    struct thread *made = malloc(sizeof *made);
    if (!made) return ENOMEM;
    *made = (struct thread){launch(config), config.priority_class, THREAD_PRIORITY_NORMAL};
    const int error = made->handle ? 0 : errno;
    if (!error) {
        thread_match_priority(made);
        ResumeThread(made->handle);
    }
    if (thread && !error) {
        *thread = made;
        return 0;
    }
    if (made->handle) CloseHandle(made->handle);
    free(made);
    return error;
}

void thread_join(struct thread *thread)
{
    WaitForSingleObject(thread->handle, INFINITE);
    CloseHandle(thread->handle);
    free(thread);
}
