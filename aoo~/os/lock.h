/* A mutex with priority inheritance, for any thread but the audio thread. It is fair: a busy thread
 * that releases it cannot take it again before a thread that was waiting. */
#pragma once

struct lock;

/* NULL without memory. Destroying NULL does nothing. */
struct lock *lock_create(void);
void lock_destroy(struct lock *lock);

void lock_acquire(struct lock *lock);
void lock_release(struct lock *lock);

/* The lock for what the whole process shares. Acquire it before any other, except that of an
 * object of api/. */
struct lock *lock_of_process(void);
