/* Threads that keep out of the host's way: they take none of its signals, and rank below it.
 * On macOS an urgent thread has the quality of service of a user interface instead, which is
 * below that of audio. */
#pragma once

enum thread_class {
    THREAD_URGENT,     /* just below its host if that is real-time, else ordinary */
    THREAD_BACKGROUND, /* never real-time */
};

struct thread_config {
    const char *name; /* constant, and at most 15 characters */
    enum thread_class priority_class;
    void (*run)(void *argument);
    void *argument;
};

struct thread;

/* Returns an error. With NULL for `thread` it is detached; otherwise it has to be joined. */
int thread_start(struct thread_config config, struct thread **thread);

/* The host is its creator at first, and from now on the caller, whose priority may have changed.
 * Does not wait. One caller at a time. */
void thread_follow_caller(struct thread *thread);

/* Waits for its end, and frees it. */
void thread_join(struct thread *thread);
