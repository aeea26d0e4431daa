/* The adapter for the `aoo1` dialect: version 1 of the protocol, which sends self-contained,
 * time-tagged OSC bundles (docs/aoo1.md). It joins inbound.h and outbound.h. Network thread. */
#pragma once

#include "dialect/dialect.h"

extern const struct dialect AOO1_DIALECT;
