/* `aoo check --listen`: serves one checker after another. It sends a load only to an address that
 * has echoed its token, and for a bounded time. */
#pragma once

#include "program/aoo/network_flags.h"

/* Returns the exit status. With `is_once` it ends after the first checker. */
int check_listen(const struct network_flags *flags, bool is_once);
