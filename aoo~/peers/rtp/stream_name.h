/* A stream's name, as it is announced and as a patch can say it. Pd reads `Stage 01` as a word and
 * the number 1, and keeps no count of spaces. */
#pragma once

#include <stdbool.h>

/* Whether a message box that holds `name` yields `said`, with its numbers written as by "%g". */
bool stream_name_reads_as(const char *name, const char *said);
