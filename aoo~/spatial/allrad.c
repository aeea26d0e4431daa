#include "spatial/allrad.h"

#include "spatial/mesh.h"
#include "spatial/refinement.h"

#include <stdlib.h>
#include <string.h>

/* The spacing of the beams. The trial design only measures the errors of direction, so it can be
 * coarser than the final one. */
static const double TRIAL_STEP_RADIANS = 0.2, FINAL_STEP_RADIANS = 0.1;

/* The limit on a speaker's correction of direction. A larger error is due to the layout itself, and
 * cannot be corrected. */
static const double MOST_AIM_RADIANS = 0.2;

/* A speaker this much farther from an imaginary one than the nearest gets none of its signal. */
static const double SHARING_DEGREES = 20;

/* Imaginary speakers have less weight, so that a beam just outside the real ones stays mostly on
 * those. Then a raised source on a ring keeps its azimuth, and stereo keeps its width. */
static const double IMAGINARY_WEIGHT = 0.25;

/* Each round of normalisation changes the levels that the next one measures, so it is repeated. */
enum { NORMALISATION_ROUNDS = 6 };

/* Bounds the number of beams on a face that passes close to the listener. */
static const double LEAST_FACE_OFFSET = 0.1;

struct design {
    int order, channels;
    double step_radians;
    struct mesh mesh;
    /* Each point's correction: the offset of the beam that it gets. */
    struct vector aims[MAX_POINTS];
    double rows[MAX_POINTS][MAX_HARMONICS]; /* for the imaginary speakers too */
    /* How much of each imaginary speaker each real one gets. */
    double shares[MAX_IMAGINARY][MAX_SPEAKERS];
};

static int count_steps(const struct design *design, double length, const struct face *face)
{
    return 1 + (int)(length / greater(face->offset, LEAST_FACE_OFFSET) / design->step_radians);
}

static double weight_of(const struct mesh *mesh, int point)
{
    return point < mesh->real_count ? 1 : IMAGINARY_WEIGHT;
}

/* The centre of a face. The face is divided into triangles (wedges), each between its centre and
 * one edge. */
struct face_middle {
    struct vector centre, aim;
    double power; /* of the corners' weights */
    double row[MAX_HARMONICS];
};

/* Sums the beams through the triangle of a face's centre and one edge. The centre stands for all
 * corners in equal parts, which on a face of three is plain VBAP. */
static void add_wedge(struct design *design, const struct face *face, struct face_middle *middle,
                      int from, int to)
{
    const struct vector a = design->mesh.points[from], b = design->mesh.points[to],
                        centre = middle->centre;
    const double a_weight = weight_of(&design->mesh, from), b_weight = weight_of(&design->mesh, to);
    const int rings = count_steps(
        design,
        greater(vector_length(vector_minus(a, centre)), vector_length(vector_minus(b, centre))),
        face);
    const double volume = fabs(vector_dot(centre, vector_cross(a, b)));

    for (int ring = 0; ring < rings; ring++) {
        const double out = (ring + 0.5) / rings;
        const int spokes = count_steps(design, out * vector_length(vector_minus(a, b)), face);
        for (int spoke = 0; spoke < spokes; spoke++) {
            const double along = (spoke + 0.5) / spokes;
            const struct vector point = vector_between(centre, vector_between(a, b, along), out);
            const double length = vector_length(point);
            const struct vector aim = vector_between(
                middle->aim, vector_between(design->aims[from], design->aims[to], along), out);
            double beam[MAX_HARMONICS];
            harmonics_evaluate(design->order, vector_unit(vector_plus(vector_unit(point), aim)),
                               beam);

            const double each = (1 - out) / face->count, to_a = out * (1 - along),
                         to_b = out * along;
            const double power = middle->power * each * each +
                                 a_weight * a_weight * to_a * (to_a + 2 * each) +
                                 b_weight * b_weight * to_b * (to_b + 2 * each);
            const double solid_angle = volume * out / (rings * spokes * length * length * length);
            const double weight = solid_angle / sqrt(power);
            add_scaled(middle->row, beam, weight * each, design->channels);
            add_scaled(design->rows[from], beam, weight * to_a, design->channels);
            add_scaled(design->rows[to], beam, weight * to_b, design->channels);
        }
    }
}

static void add_face(struct design *design, const struct face *face)
{
    const int *corners = design->mesh.corners + face->first;
    struct face_middle middle = {0};
    for (int i = 0; i < face->count; i++) {
        const double weight = weight_of(&design->mesh, corners[i]);
        middle.centre =
            vector_between(middle.centre, design->mesh.points[corners[i]], 1.0 / (i + 1));
        middle.aim = vector_between(middle.aim, design->aims[corners[i]], 1.0 / (i + 1));
        middle.power += weight * weight;
    }
    for (int i = 0; i < face->count; i++)
        add_wedge(design, face, &middle, corners[i], corners[(i + 1) % face->count]);
    for (int i = 0; i < face->count; i++)
        add_scaled(design->rows[corners[i]], middle.row, 1, design->channels);
}

/* Turns sums of harmonics into sums of max-rE beams. */
static void shape_beams(struct design *design)
{
    double weights[MAX_HARMONICS];
    harmonics_max_re_weights(design->order, weights);
    for (int c = 0; c < design->channels; c++) {
        const double factor = weights[c] * (2 * harmonics_degree(c) + 1) / (4 * PI);
        for (int p = 0; p < design->mesh.point_count; p++)
            design->rows[p][c] *= factor * weight_of(&design->mesh, p);
    }
}

static void share_out(const struct mesh *mesh, struct vector imaginary, double shares[MAX_SPEAKERS])
{
    const double limit = mesh_degrees_to_speaker(mesh, imaginary) + SHARING_DEGREES;
    double power = 0;
    for (int s = 0; s < mesh->real_count; s++) {
        shares[s] = greater(0, limit - vector_degrees_apart(mesh->points[s], imaginary));
        power += shares[s] * shares[s];
    }
    for (int s = 0; s < mesh->real_count; s++) shares[s] /= sqrt(power);
}

static void mix_down(const struct design *design, float rows[][MAX_HARMONICS])
{
    const struct mesh *mesh = &design->mesh;
    for (int s = 0; s < mesh->real_count; s++) {
        double row[MAX_HARMONICS] = {0};
        add_scaled(row, design->rows[s], 1, design->channels);
        for (int p = mesh->real_count; p < mesh->point_count; p++)
            add_scaled(row, design->rows[p], design->shares[p - mesh->real_count][s],
                       design->channels);
        for (int c = 0; c < MAX_HARMONICS; c++) rows[s][c] = (float)row[c];
    }
}

struct response {
    double power;
    struct vector energy; /* the speakers' directions, each times its power */
};

static struct response measure(const struct design *design, float rows[][MAX_HARMONICS], int point)
{
    double source[MAX_HARMONICS];
    harmonics_evaluate(design->order, design->mesh.points[point], source);
    struct response response = {0};
    for (int s = 0; s < design->mesh.real_count; s++) {
        double gain = 0;
        for (int c = 0; c < design->channels; c++) gain += rows[s][c] * source[c];
        response.power += gain * gain;
        response.energy =
            vector_plus(response.energy, vector_times(design->mesh.points[s], gain * gain));
    }
    return response;
}

/* Plain AllRAD is louder where speakers are sparse. So each speaker, real or imaginary, is
 * attenuated by as much as a source in its direction is too loud. */
static void normalise(struct design *design, float rows[][MAX_HARMONICS])
{
    for (int p = 0; p < design->mesh.point_count; p++) {
        const double gain = 1 / sqrt(measure(design, rows, p).power);
        for (int c = 0; c < design->channels; c++) design->rows[p][c] *= gain;
    }
}

static void make_rows(struct design *design, float rows[][MAX_HARMONICS], double step_radians)
{
    design->step_radians = step_radians;
    memset(design->rows, 0, sizeof design->rows);
    for (int f = 0; f < design->mesh.face_count; f++) add_face(design, &design->mesh.faces[f]);
    shape_beams(design);

    mix_down(design, rows);
    for (int round = 0; round < NORMALISATION_ROUNDS; round++) {
        normalise(design, rows);
        mix_down(design, rows);
    }
}

/* Sources are heard shifted towards where there are more speakers: near the rim of a dome, upwards.
 * Taking each speaker's beams from a direction shifted by the same amount corrects that. */
static void correct_directions(struct design *design, float rows[][MAX_HARMONICS])
{
    for (int s = 0; s < design->mesh.real_count; s++) {
        const struct vector heard = vector_unit(measure(design, rows, s).energy);
        const struct vector drift = vector_minus(heard, design->mesh.points[s]);
        design->aims[s] =
            vector_times(drift, MOST_AIM_RADIANS / greater(vector_length(drift), MOST_AIM_RADIANS));
    }
}

bool allrad_design(float rows[][MAX_HARMONICS], const struct layout *layout, int order)
{
    struct design *design = calloc(1, sizeof *design);
    if (!design) return false;
    design->order = order;
    design->channels = harmonics_count(order);

    struct mesh *mesh = &design->mesh;
    mesh_build(mesh, layout);
    for (int p = mesh->real_count; p < mesh->point_count; p++)
        share_out(mesh, mesh->points[p], design->shares[p - mesh->real_count]);

    make_rows(design, rows, TRIAL_STEP_RADIANS);
    correct_directions(design, rows);
    make_rows(design, rows, FINAL_STEP_RADIANS);
    const bool had_memory = refinement_apply(rows, mesh, order);
    free(design);
    return had_memory;
}
