/* The `aoo1` dialect: version 1 of the protocol, stateless time-tagged bundles. */
#pragma once

#include "dialect/dialect.h"

extern const struct dialect AOO1_DIALECT;
