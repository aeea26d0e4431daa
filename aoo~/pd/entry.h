/* What Pd, and the stubs, can see of the library. */
#pragma once

#include "pd/platform.h"

EXPORTED void aoo_tilde_setup(void);
