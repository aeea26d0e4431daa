/* The results of the public calls, and the sentence that goes with a failure. That is kept for each
 * thread, so that two control threads do not read each other's. */
#pragma once

#include "aoo_tilde.h"
#include "node/problem.h"

/* Sets this thread's error message, and returns `result`. */
aoot_result error_set(aoot_result result, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

aoot_result error_no_memory(void);

/* AOOT_OK if `is_done`; else `result`, with the problem as the message. */
aoot_result error_unless(bool is_done, aoot_result result, const struct problem *problem);

/* The same for a sentence that is NULL if all is well. */
aoot_result error_if(const char *sentence, aoot_result result);

/* These check an argument, which `what` names for the user. A text may be NULL. */
aoot_result error_check_pointer(const void *pointer, const char *what);
aoot_result error_check_range(double value, const char *what, double least, double most);
aoot_result error_check_length(const char *text, const char *what, size_t most_bytes);
