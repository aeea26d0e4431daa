/* Real spherical harmonics in ambiX's convention (ACN order, SN3D, no Condon-Shortley phase), for
 * the encoder and the decoder's design. Stateless; any thread. */
#pragma once

#include "spatial/vector.h"

enum { MAX_ORDER = 7, MAX_HARMONICS = (MAX_ORDER + 1) * (MAX_ORDER + 1) };

static inline int harmonics_count(int order)
{
    return (order + 1) * (order + 1);
}

/* `direction` is of length 1. */
void harmonics_evaluate(int order, struct vector direction, double values[MAX_HARMONICS]);

/* For each harmonic, the weight that makes the energy vector longest. */
void harmonics_max_re_weights(int order, double weights[MAX_HARMONICS]);

/* The degree n of the harmonic with this ACN. */
static inline int harmonics_degree(int channel)
{
    return (int)sqrt(channel + 0.5);
}
