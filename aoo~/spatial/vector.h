/* Three-dimensional vectors for this folder, on ambiX's axes: x to the front, y to the left, z up.
 * Stateless; any thread. */
#pragma once

#include "base/numbers.h"

#define DEGREE (PI / 180)

struct vector {
    double x, y, z;
};

static inline struct vector vector_towards(double azimuth_degrees, double elevation_degrees)
{
    const double azimuth = fmod(azimuth_degrees, 360) * DEGREE;
    const double elevation = fmod(elevation_degrees, 360) * DEGREE;
    return (struct vector){cos(elevation) * cos(azimuth), cos(elevation) * sin(azimuth),
                           sin(elevation)};
}

static inline struct vector vector_plus(struct vector a, struct vector b)
{
    return (struct vector){a.x + b.x, a.y + b.y, a.z + b.z};
}

static inline struct vector vector_times(struct vector a, double factor)
{
    return (struct vector){a.x * factor, a.y * factor, a.z * factor};
}

static inline struct vector vector_minus(struct vector a, struct vector b)
{
    return vector_plus(a, vector_times(b, -1));
}

static inline struct vector vector_between(struct vector a, struct vector b, double share_of_b)
{
    return vector_plus(a, vector_times(vector_minus(b, a), share_of_b));
}

static inline double vector_dot(struct vector a, struct vector b)
{
    return a.x * b.x + a.y * b.y + a.z * b.z;
}

static inline struct vector vector_cross(struct vector a, struct vector b)
{
    return (struct vector){a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}

static inline double vector_length(struct vector a)
{
    return sqrt(vector_dot(a, a));
}

/* Scales `a` to length 1. The zero vector stays zero. */
static inline struct vector vector_unit(struct vector a)
{
    return vector_times(a, 1 / greater(vector_length(a), 1e-100));
}

/* to += factor * from, for arrays of any length. */
static inline void add_scaled(double *restrict to, const double *restrict from, double factor,
                              int count)
{
    for (int i = 0; i < count; i++) to[i] += factor * from[i];
}

/* Both must have length 1. */
static inline double vector_degrees_apart(struct vector a, struct vector b)
{
    return acos(clamp(vector_dot(a, b), -1, 1)) / DEGREE;
}
