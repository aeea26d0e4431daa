/* Refines the matrix of a dome's decoder, as the last step of allrad.c; not for the audio thread.
 * Where the lowest speakers are high or uneven, as on a spiral, AllRAD places low sources too high.
 * Gradient descent reduces that error, while it keeps the level and the length of the energy
 * vector. */
#pragma once

#include "spatial/harmonics.h"
#include "spatial/mesh.h"

/* Leaves the rows unchanged if they place sources well already, or if the real speakers do not form
 * a dome. Returns false without memory. */
bool refinement_apply(float rows[][MAX_HARMONICS], const struct mesh *mesh, int order);
