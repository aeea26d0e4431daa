/* The adapter for the `aoo2` dialect, which is that of AOO 2.0 (docs/from-aoo2.md). It also serves
 * `auto`, which chooses between that dialect and our own for each far end. Network thread. */
#pragma once

#include "dialect/dialect.h"

extern const struct dialect AOO2_DIALECT;

/* For gateway_configure_adapter(). */
struct aoo2_setting {
    bool prefers_osc; /* send data and resend requests as OSC, not in the binary form */
};
