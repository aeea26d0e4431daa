/* A speaker layout, and the parser of the text table that describes one (docs/ambisonics.md). The
 * host reads the file, and passes the result to decoder.h. Stateless; any thread. */
#pragma once

#include "base/bounds.h"
#include "spatial/vector.h"

#include <stdbool.h>
#include <stddef.h>

enum { MAX_SPEAKERS = MAX_CHANNELS, MAX_LAYOUT_BYTES = 1 << 20 };

struct speaker {
    double azimuth_degrees, elevation_degrees;
    double distance_m; /* 1 for all, if the table has none */
    double gain_db, delay_ms;
};

/* At least one speaker, and no two in one direction. */
struct layout {
    int count;
    struct speaker speakers[MAX_SPEAKERS];
};

struct layout_error {
    int line; /* from 1; 0 if it is about the whole table */
    char text[200];
};

/* Takes any bytes, and allocates nothing. On failure it fills `error` and leaves `layout` alone. */
bool layout_parse(struct layout *layout, const void *bytes, size_t size,
                  struct layout_error *error);

static inline struct vector speaker_direction(const struct speaker *speaker)
{
    return vector_towards(speaker->azimuth_degrees, speaker->elevation_degrees);
}
