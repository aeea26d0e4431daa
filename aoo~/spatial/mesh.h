/* The faces across which allrad.c pans: the convex hull of the speakers' directions, closed around
 * the listener with imaginary speakers. Stateless, but too slow for the audio thread.
 *
 * Speakers on one circle form one face, rather than arbitrary triangles. So the mesh depends
 * neither on their order nor on rounding, and keeps the layout's symmetry. */
#pragma once

#include "spatial/layout.h"

enum {
    MAX_IMAGINARY = 24,
    MAX_POINTS = MAX_SPEAKERS + MAX_IMAGINARY,
    MAX_FACES = 3 * MAX_POINTS, /* a hull has under 2 for each point */
    MAX_CORNERS = 3 * MAX_FACES,
};

struct face {
    struct vector normal; /* outward, of length 1 */
    double offset;        /* of its plane from the listener */
    int first, count;     /* in `corners`, in order around it */
};

struct mesh {
    int real_count, point_count; /* the speakers come first, then the imaginary ones */
    int face_count, corner_count;
    struct vector points[MAX_POINTS];
    struct face faces[MAX_FACES];
    int corners[MAX_CORNERS];
};

void mesh_build(struct mesh *mesh, const struct layout *layout);

/* How far the nearest real speaker is from a direction. */
double mesh_degrees_to_speaker(const struct mesh *mesh, struct vector direction);
