#include "spatial/trim.h"

#include <stdlib.h>
#include <string.h>

/* Below this order, a truer direction costs too much of the energy vector's length. */
enum { LEAST_ORDER = 3 };

/* Sources are tried on rings from 15 degrees up, each with a multiple of four, for symmetry. */
enum { LOWEST_DEGREES = 15, RINGS = 11, MAX_PROBES = RINGS * 48 };
static const double PROBE_DEGREES = (90.0 - LOWEST_DEGREES) / (RINGS - 1);

/* A matrix is trimmed if its worst error is between these. A larger one is the layout's own. */
static const double GOOD_DEGREES = 2.5, HOPELESS_DEGREES = 10;

static const double AIMED_DEGREES = 2;

/* The energy vector is pulled towards this share of its length on an ideal sphere, but by no more
 * than the speakers are likely to allow. */
static const double LENGTH_SHARE = 0.98, MOST_LENGTHENING = 0.03;

/* A change of level, in nepers of power, against an error of direction in radians. Both squared. */
static const double LEVEL_WEIGHT = 0.004;

/* The first step changes the matrix by this share and each next one by less, so that it settles,
 * and stays near to AllRAD's. */
static const double STEP_SHARE = 0.012;
enum { STEPS = 40 };

struct probe {
    struct vector direction;
    double harmonics[MAX_HARMONICS];
    double power, least_length; /* to be kept */
};

struct trim {
    const struct mesh *mesh;
    int channels, probe_count;
    struct probe probes[MAX_PROBES];
    double matrix[MAX_HARMONICS][MAX_SPEAKERS], slope[MAX_HARMONICS][MAX_SPEAKERS];
};

struct image {
    double gains[MAX_SPEAKERS], power;
    struct vector energy;
};

static void hear(const struct trim *trim, const struct probe *probe, struct image *image)
{
    const int speakers = trim->mesh->real_count;
    *image = (struct image){0};
    for (int c = 0; c < trim->channels; c++)
        add_scaled(image->gains, trim->matrix[c], probe->harmonics[c], speakers);
    for (int s = 0; s < speakers; s++) {
        const double power = image->gains[s] * image->gains[s];
        image->power += power;
        image->energy = vector_plus(image->energy, vector_times(trim->mesh->points[s], power));
    }
    image->energy = vector_times(image->energy, 1 / image->power);
}

static void place_probes(struct trim *trim, int order)
{
    double weights[MAX_HARMONICS];
    harmonics_max_re_weights(order, weights);
    const double ideal_length = weights[1];

    for (int ring = 0; ring < RINGS; ring++) {
        const double elevation = LOWEST_DEGREES + ring * PROBE_DEGREES;
        const int count = max_int(4 * (int)lround(90 * cos(elevation * DEGREE) / PROBE_DEGREES), 1);
        for (int i = 0; i < count; i++) {
            struct probe *probe = &trim->probes[trim->probe_count++];
            probe->direction = vector_towards(360.0 * i / count, elevation);
            harmonics_evaluate(order, probe->direction, probe->harmonics);
            struct image image;
            hear(trim, probe, &image);
            probe->power = image.power;
            probe->least_length =
                lesser(vector_length(image.energy) + MOST_LENGTHENING, LENGTH_SHARE * ideal_length);
        }
    }
}

/* From the nearest energy vector that would do, to this one. */
static struct vector miss_of(const struct probe *probe, struct vector energy)
{
    const double along = vector_dot(energy, probe->direction);
    const struct vector aside = vector_minus(energy, vector_times(probe->direction, along));
    const double too_far = greater(vector_length(aside) - along * tan(AIMED_DEGREES * DEGREE), 0);
    const double too_short = greater(probe->least_length - along, 0);
    return vector_minus(vector_times(vector_unit(aside), too_far),
                        vector_times(probe->direction, too_short));
}

/* Adds the slope of the probe's squared errors. Returns its error of direction, in degrees. */
static double try_probe(struct trim *trim, const struct probe *probe)
{
    const int speakers = trim->mesh->real_count;
    struct image image;
    hear(trim, probe, &image);
    const struct vector miss = miss_of(probe, image.energy);
    const double too_loud = LEVEL_WEIGHT * log(image.power / probe->power);

    double blame[MAX_SPEAKERS];
    for (int s = 0; s < speakers; s++) {
        const double pull = vector_dot(miss, vector_minus(trim->mesh->points[s], image.energy));
        blame[s] = (pull + too_loud) * image.gains[s] / image.power;
    }
    for (int c = 0; c < trim->channels; c++)
        add_scaled(trim->slope[c], blame, probe->harmonics[c], speakers);
    return vector_degrees_apart(vector_unit(image.energy), probe->direction);
}

/* Finds the slope. Returns the worst error of direction. */
static double try_probes(struct trim *trim)
{
    memset(trim->slope, 0, sizeof trim->slope);
    double worst_degrees = 0;
    for (int p = 0; p < trim->probe_count; p++)
        worst_degrees = greater(worst_degrees, try_probe(trim, &trim->probes[p]));
    return worst_degrees;
}

/* Sizes are those of the speakers' gains over the sphere, where an SN3D channel of degree n has
 * a mean square of 1 / (2n + 1). */
static void step_down(struct trim *trim, double share)
{
    const int speakers = trim->mesh->real_count;
    double matrix_size = 0, slope_size = 0;
    for (int c = 0; c < trim->channels; c++) {
        const int weight = 2 * harmonics_degree(c) + 1;
        for (int s = 0; s < speakers; s++) {
            matrix_size += trim->matrix[c][s] * trim->matrix[c][s] / weight;
            slope_size += trim->slope[c][s] * trim->slope[c][s] * weight;
        }
    }
    const double step = share * sqrt(matrix_size / greater(slope_size, 1e-12));
    for (int c = 0; c < trim->channels; c++)
        add_scaled(trim->matrix[c], trim->slope[c], -step * (2 * harmonics_degree(c) + 1),
                   speakers);
}

/* What trimming did to speakers far below the probes would go unseen. */
static bool is_dome(const struct mesh *mesh)
{
    for (int s = 0; s < mesh->real_count; s++)
        if (mesh->points[s].z < -sin(LOWEST_DEGREES * DEGREE)) return false;
    return true;
}

bool trim_rows(float rows[][MAX_HARMONICS], const struct mesh *mesh, int order)
{
    if (order < LEAST_ORDER || !is_dome(mesh)) return true;
    struct trim *trim = calloc(1, sizeof *trim);
    if (!trim) return false;
    trim->mesh = mesh;
    trim->channels = harmonics_count(order);
    for (int s = 0; s < mesh->real_count; s++)
        for (int c = 0; c < trim->channels; c++) trim->matrix[c][s] = rows[s][c];
    place_probes(trim, order);

    const double worst_degrees = try_probes(trim);
    const bool is_worth_it = worst_degrees > GOOD_DEGREES && worst_degrees < HOPELESS_DEGREES;
    for (int step = 0; is_worth_it && step < STEPS; step++) {
        if (step > 0) try_probes(trim);
        step_down(trim, STEP_SHARE * (STEPS - step) / STEPS);
    }

    for (int s = 0; s < mesh->real_count; s++)
        for (int c = 0; c < trim->channels; c++) rows[s][c] = (float)trim->matrix[c][s];
    free(trim);
    return true;
}
