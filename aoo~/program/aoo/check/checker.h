/* `aoo check HOST:PORT`: loads the path to a listener and back, and reports. A direction that seems
 * too narrow is checked again with a stream that fits, so that the advice rests on a measurement.
 */
#pragma once

#include "program/aoo/check/load.h"
#include "program/aoo/network_flags.h"

/* Returns the exit status. */
int check_path(const struct network_flags *flags, const struct address_word *listener,
               const struct check_load *load, double seconds);
