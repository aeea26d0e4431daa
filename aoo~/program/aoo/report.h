/* All that the program tells a person, for the main thread. Each call makes one line, in which
 * control characters are replaced, so text from the network may be an argument.
 *
 * Results go to standard output, and all else to standard error. Under --json, errors and warnings
 * are also objects, and results, notes and the status line are left out: write those with json.h.
 */
#pragma once

#include "aoo_tilde.h"

enum { STATUS_DONE = 0, STATUS_FAILED = 1, STATUS_MISUSED = 2 };

#define PRINTS(place) __attribute__((format(printf, place, (place) + 1)))

/* The subcommand that errors name. */
void report_set_command(const char *name);
const char *report_command(void);

/* Leaves out the notes and the status line. */
void report_set_quiet(void);

/* From now on, what other libraries write to standard error is discarded, unless AOO_DEBUG is
 * set. */
void report_silence_libraries(void);

/* What ends the program. These return false, STATUS_FAILED and STATUS_MISUSED. */
PRINTS(1) bool report_error(const char *format, ...);
PRINTS(1) int report_failure(const char *format, ...);
PRINTS(1) int report_misuse(const char *format, ...);

/* True unless `result` is an error, which is reported as "<what>: <the library's message>". `what`
 * is the flag or word that caused it, or NULL. */
bool report_unless_ok(aoot_result result, const char *what);

/* Something is wrong, but the program goes on. */
PRINTS(1) void report_warning(const char *format, ...);

/* What is going on. */
PRINTS(1) void report_note(const char *format, ...);

/* What the user has asked for. */
PRINTS(1) void report_result(const char *format, ...);

/* The columns that the status line has, or 0 if there is none: only a terminal gets one. */
int report_status_columns(void);

/* Replaces the status line, which stays below all other lines. "" removes it. */
PRINTS(1) void report_status(const char *format, ...);

/* Removes the status line. Returns `status`, or STATUS_FAILED if the results were not written. */
int report_end(int status);
