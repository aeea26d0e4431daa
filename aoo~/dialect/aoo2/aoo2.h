/* The `aoo2` dialect, that of AOO 2.0, and `auto`, which chooses between that and our own. */
#pragma once

#include "dialect/dialect.h"

extern const struct dialect AOO2_DIALECT;

/* For gateway_configure_adapter(). */
struct aoo2_setting {
    bool prefers_osc; /* to the binary form, for data and resend requests */
};
