/* The last step of a dome's decoder. Where the lowest speakers are high or ragged, as on a spiral,
 * AllRAD lifts low sources. Small steps down the gradient of that error bring them back, and hold
 * the level and the length of the energy vector. */
#pragma once

#include "spatial/harmonics.h"
#include "spatial/mesh.h"

/* Leaves the rows as they are if they place sources well already, or if the real speakers of the
 * mesh are no dome. False without memory. */
bool trim_rows(float rows[][MAX_HARMONICS], const struct mesh *mesh, int order);
