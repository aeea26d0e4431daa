#include "spatial/refinement.h"

#include <stdlib.h>
#include <string.h>

/* Below this order, a more accurate direction would shorten the energy vector too much. */
enum { LEAST_ORDER = 3 };

/* Test sources lie on rings from 15 degrees up. Each ring has a multiple of four, for symmetry, and
 * the lowest has 48. */
enum { LOWEST_DEGREES = 15, RINGS = 11, MAX_SOURCES = RINGS * 48 };
static const double SPACING_DEGREES = (90.0 - LOWEST_DEGREES) / (RINGS - 1);

/* A matrix is refined only if its worst error is between these. A larger error is due to the layout
 * itself. */
static const double GOOD_DEGREES = 2.5, HOPELESS_DEGREES = 10;

/* Errors of direction below this are not penalised. It leaves a margin below GOOD_DEGREES. */
static const double TARGET_DEGREES = 2;

/* The energy vector is pulled towards this share of its length on an ideal sphere, but by no more
 * than the speakers are likely to allow. */
static const double LENGTH_SHARE = 0.98, MOST_LENGTHENING = 0.03;

/* The weight of a squared change of level, in nepers of power, relative to a squared error of
 * direction, in radians. */
static const double LEVEL_WEIGHT = 0.004;

/* The first step changes the matrix by this share, and each later one by less, so that it
 * converges, and stays near AllRAD's. */
static const double STEP_SHARE = 0.012;
enum { STEPS = 40 };

struct test_source {
    struct vector direction;
    double harmonics[MAX_HARMONICS];
    double power, least_length; /* the targets */
};

struct refinement {
    const struct mesh *mesh;
    int channels, source_count;
    struct test_source sources[MAX_SOURCES];
    double matrix[MAX_HARMONICS][MAX_SPEAKERS], gradient[MAX_HARMONICS][MAX_SPEAKERS];
};

struct image {
    double gains[MAX_SPEAKERS], power;
    struct vector energy;
};

static void measure(const struct refinement *refinement, const struct test_source *source,
                    struct image *image)
{
    const int speakers = refinement->mesh->real_count;
    *image = (struct image){0};
    for (int c = 0; c < refinement->channels; c++)
        add_scaled(image->gains, refinement->matrix[c], source->harmonics[c], speakers);
    for (int s = 0; s < speakers; s++) {
        const double power = image->gains[s] * image->gains[s];
        image->power += power;
        image->energy =
            vector_plus(image->energy, vector_times(refinement->mesh->points[s], power));
    }
    image->energy = vector_times(image->energy, 1 / image->power);
}

static void place_sources(struct refinement *refinement, int order)
{
    double weights[MAX_HARMONICS];
    harmonics_max_re_weights(order, weights);
    const double ideal_length = weights[1];

    for (int ring = 0; ring < RINGS; ring++) {
        const double elevation = LOWEST_DEGREES + ring * SPACING_DEGREES;
        const int count =
            max_int(4 * (int)lround(90 * cos(elevation * DEGREE) / SPACING_DEGREES), 1);
        for (int i = 0; i < count; i++) {
            struct test_source *source = &refinement->sources[refinement->source_count++];
            source->direction = vector_towards(360.0 * i / count, elevation);
            harmonics_evaluate(order, source->direction, source->harmonics);
            struct image image;
            measure(refinement, source, &image);
            source->power = image.power;
            source->least_length =
                lesser(vector_length(image.energy) + MOST_LENGTHENING, LENGTH_SHARE * ideal_length);
        }
    }
}

/* The error: this energy vector minus the nearest acceptable one. */
static struct vector error_of(const struct test_source *source, struct vector energy)
{
    const double along = vector_dot(energy, source->direction);
    const struct vector aside = vector_minus(energy, vector_times(source->direction, along));
    const double too_far = greater(vector_length(aside) - along * tan(TARGET_DEGREES * DEGREE), 0);
    const double too_short = greater(source->least_length - along, 0);
    return vector_minus(vector_times(vector_unit(aside), too_far),
                        vector_times(source->direction, too_short));
}

/* Adds the gradient of this source's squared errors. Returns its error of direction, in degrees. */
static double test_source(struct refinement *refinement, const struct test_source *source)
{
    const int speakers = refinement->mesh->real_count;
    struct image image;
    measure(refinement, source, &image);
    const struct vector error = error_of(source, image.energy);
    const double too_loud = LEVEL_WEIGHT * log(image.power / source->power);

    double speaker_gradient[MAX_SPEAKERS];
    for (int s = 0; s < speakers; s++) {
        const double pull =
            vector_dot(error, vector_minus(refinement->mesh->points[s], image.energy));
        speaker_gradient[s] = (pull + too_loud) * image.gains[s] / image.power;
    }
    for (int c = 0; c < refinement->channels; c++)
        add_scaled(refinement->gradient[c], speaker_gradient, source->harmonics[c], speakers);
    return vector_degrees_apart(vector_unit(image.energy), source->direction);
}

/* Computes the gradient. Returns the worst error of direction. */
static double test_sources(struct refinement *refinement)
{
    memset(refinement->gradient, 0, sizeof refinement->gradient);
    double worst_degrees = 0;
    for (int p = 0; p < refinement->source_count; p++)
        worst_degrees = greater(worst_degrees, test_source(refinement, &refinement->sources[p]));
    return worst_degrees;
}

/* The sizes are mean squares of the speakers' gains over the sphere, where an SN3D channel of
 * degree n has a mean square of 1 / (2n + 1). */
static void step_down(struct refinement *refinement, double share)
{
    const int speakers = refinement->mesh->real_count;
    double matrix_size = 0, gradient_size = 0;
    for (int c = 0; c < refinement->channels; c++) {
        const int weight = 2 * harmonics_degree(c) + 1;
        for (int s = 0; s < speakers; s++) {
            matrix_size += refinement->matrix[c][s] * refinement->matrix[c][s] / weight;
            gradient_size += refinement->gradient[c][s] * refinement->gradient[c][s] * weight;
        }
    }
    const double step = share * sqrt(matrix_size / greater(gradient_size, 1e-12));
    for (int c = 0; c < refinement->channels; c++)
        add_scaled(refinement->matrix[c], refinement->gradient[c],
                   -step * (2 * harmonics_degree(c) + 1), speakers);
}

/* The test sources would not show what refinement does to speakers far below them. */
static bool is_dome(const struct mesh *mesh)
{
    for (int s = 0; s < mesh->real_count; s++)
        if (mesh->points[s].z < -sin(LOWEST_DEGREES * DEGREE)) return false;
    return true;
}

bool refinement_apply(float rows[][MAX_HARMONICS], const struct mesh *mesh, int order)
{
    if (order < LEAST_ORDER || !is_dome(mesh)) return true;
    struct refinement *refinement = calloc(1, sizeof *refinement);
    if (!refinement) return false;
    refinement->mesh = mesh;
    refinement->channels = harmonics_count(order);
    for (int s = 0; s < mesh->real_count; s++)
        for (int c = 0; c < refinement->channels; c++) refinement->matrix[c][s] = rows[s][c];
    place_sources(refinement, order);

    const double worst_degrees = test_sources(refinement);
    const bool is_worth_it = worst_degrees > GOOD_DEGREES && worst_degrees < HOPELESS_DEGREES;
    for (int step = 0; is_worth_it && step < STEPS; step++) {
        if (step > 0) test_sources(refinement);
        step_down(refinement, STEP_SHARE * (STEPS - step) / STEPS);
    }

    for (int s = 0; s < mesh->real_count; s++)
        for (int c = 0; c < refinement->channels; c++) rows[s][c] = (float)refinement->matrix[c][s];
    free(refinement);
    return true;
}
