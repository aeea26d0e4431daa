/* How the functions of node/ report a failure: they fill in a sentence that the caller can show to
 * the user. For any thread. */
#pragma once

#include <stdbool.h>

enum { PROBLEM_BYTES = 320 };

/* A complete sentence, without a final full stop. */
struct problem {
    char text[PROBLEM_BYTES];
};

/* Formats the sentence. Always returns false, so that a function can fail with `return
 * problem_set(...)`. */
bool problem_set(struct problem *problem, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
