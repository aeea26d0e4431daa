/* Random numbers from the system, for seeds, tokens and session ids, but not for secret keys. For
 * any thread but the audio thread. */
#pragma once

#include <stdint.h>

/* Never waits, not even just after boot, and never fails. */
uint64_t entropy_seed(void);
