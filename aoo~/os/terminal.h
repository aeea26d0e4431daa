/* The standard streams, for the main thread of our own programs. */
#pragma once

#include <stdio.h>

/* The width of the terminal that the stream goes to. 0 if there is none, or if it cannot rewrite a
 * line. */
int terminal_columns(FILE *stream);

/* Keeps the system from changing line ends in it. */
void terminal_use_binary(FILE *stream);

/* Returns a new stream to standard error, and discards whatever is written to the old one, as
 * libraries do. On failure it returns the old one. */
FILE *terminal_reserve_stderr(void);
