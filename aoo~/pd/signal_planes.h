/* For the objects that call the core directly: signals that were bound with signals_bind(), as its
 * planes. */
#pragma once

#include "base/planes.h"
#include "pd/signals.h"

static inline struct planes signals_planes(const struct signals *signals)
{
    return (struct planes){signals->floats[0], (size_t)signals->frames};
}
