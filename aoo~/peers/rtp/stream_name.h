/* Compares the announced name of a stream with a name from a Pd message. The two can differ, since
 * Pd reads `Stage 01` as a word and the number 1, and collapses spaces. It has no state. */
#pragma once

#include <stdbool.h>

/* Whether a message box that holds `name` yields `said`, with its numbers written as by "%g". */
bool stream_name_reads_as(const char *name, const char *said);
