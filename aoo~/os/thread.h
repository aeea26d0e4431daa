/* Starts threads that keep out of the host's way: they take none of its signals, and have a lower
 * priority than its audio thread. On macOS an urgent thread gets the quality-of-service class for
 * user interfaces instead, which is below that of audio. */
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

/* Sets the thread's priority relative to the caller's, as it was first set relative to its
 * creator's. Does not wait. For one caller at a time. */
void thread_match_priority(struct thread *thread);

/* Waits for its end, and frees it. */
void thread_join(struct thread *thread);
