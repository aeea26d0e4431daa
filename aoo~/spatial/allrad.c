#include "spatial/allrad.h"

#include "spatial/mesh.h"
#include "spatial/trim.h"

#include <stdlib.h>
#include <string.h>

/* The spacing of the beams, in the trial and in the final design. */
static const double TRIAL_STEP_RADIANS = 0.2, FINAL_STEP_RADIANS = 0.1;

/* A larger error of direction is the layout's own, and aiming off would not mend it. */
static const double MOST_AIM_RADIANS = 0.2;

/* A speaker this much farther from an imaginary one than the nearest gets none of its signal. */
static const double SHARING_DEGREES = 20;

/* Imaginary speakers count for less, so that a beam which has just left the real ones stays with
 * them: a raised source on a ring keeps its azimuth, and stereo its width. */
static const double IMAGINARY_WEIGHT = 0.25;

enum { LEVELLING_ROUNDS = 6 };

struct design {
    int order, channels;
    double step_radians;
    struct mesh mesh;
    struct vector aims[MAX_POINTS];             /* from each point to the beam that it gets */
    double rows[MAX_POINTS][MAX_HARMONICS];     /* for the imaginary speakers too */
    double shares[MAX_IMAGINARY][MAX_SPEAKERS]; /* of these, from 0: what each real one gets */
};

static int count_steps(const struct design *design, double length, const struct face *face)
{
    return 1 + (int)(length / greater(face->offset, 0.1) / design->step_radians);
}

static double weight_of(const struct mesh *mesh, int point)
{
    return point < mesh->real_count ? 1 : IMAGINARY_WEIGHT;
}

/* What all wedges of a face share. */
struct hub {
    struct vector centre, aim;
    double power; /* of the corners' weights */
    double row[MAX_HARMONICS];
};

/* Sums the beams through the triangle of a face's centre and one edge. The centre stands for all
 * corners in equal parts, which on a face of three is plain VBAP. */
static void add_wedge(struct design *design, const struct face *face, struct hub *hub, int from,
                      int to)
{
    const struct vector a = design->mesh.points[from], b = design->mesh.points[to],
                        centre = hub->centre;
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
                hub->aim, vector_between(design->aims[from], design->aims[to], along), out);
            double beam[MAX_HARMONICS];
            harmonics_evaluate(design->order, vector_unit(vector_plus(vector_unit(point), aim)),
                               beam);

            const double each = (1 - out) / face->count, to_a = out * (1 - along),
                         to_b = out * along;
            const double power = hub->power * each * each +
                                 a_weight * a_weight * to_a * (to_a + 2 * each) +
                                 b_weight * b_weight * to_b * (to_b + 2 * each);
            const double solid_angle = volume * out / (rings * spokes * length * length * length);
            const double weight = solid_angle / sqrt(power);
            add_scaled(hub->row, beam, weight * each, design->channels);
            add_scaled(design->rows[from], beam, weight * to_a, design->channels);
            add_scaled(design->rows[to], beam, weight * to_b, design->channels);
        }
    }
}

static void add_face(struct design *design, const struct face *face)
{
    const int *corners = design->mesh.corners + face->first;
    struct hub hub = {0};
    for (int i = 0; i < face->count; i++) {
        const double weight = weight_of(&design->mesh, corners[i]);
        hub.centre = vector_between(hub.centre, design->mesh.points[corners[i]], 1.0 / (i + 1));
        hub.aim = vector_between(hub.aim, design->aims[corners[i]], 1.0 / (i + 1));
        hub.power += weight * weight;
    }
    for (int i = 0; i < face->count; i++)
        add_wedge(design, face, &hub, corners[i], corners[(i + 1) % face->count]);
    for (int i = 0; i < face->count; i++)
        add_scaled(design->rows[corners[i]], hub.row, 1, design->channels);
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

struct hearing {
    double power;
    struct vector energy; /* the speakers' directions, each times its power */
};

static struct hearing hear(const struct design *design, float rows[][MAX_HARMONICS], int point)
{
    double source[MAX_HARMONICS];
    harmonics_evaluate(design->order, design->mesh.points[point], source);
    struct hearing hearing = {0};
    for (int s = 0; s < design->mesh.real_count; s++) {
        double gain = 0;
        for (int c = 0; c < design->channels; c++) gain += rows[s][c] * source[c];
        hearing.power += gain * gain;
        hearing.energy =
            vector_plus(hearing.energy, vector_times(design->mesh.points[s], gain * gain));
    }
    return hearing;
}

/* Plain AllRAD is louder where speakers are sparse. So each speaker, real or not, is turned down by
 * as much as a source in its direction is too loud. */
static void level(struct design *design, float rows[][MAX_HARMONICS])
{
    for (int p = 0; p < design->mesh.point_count; p++) {
        const double gain = 1 / sqrt(hear(design, rows, p).power);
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
    for (int round = 0; round < LEVELLING_ROUNDS; round++) {
        level(design, rows);
        mix_down(design, rows);
    }
}

/* Sources drift towards where there are more speakers: upwards, near the rim of a dome. A speaker
 * that takes its beams from that much higher brings them back. */
static void aim_off(struct design *design, float rows[][MAX_HARMONICS])
{
    for (int s = 0; s < design->mesh.real_count; s++) {
        const struct vector heard = vector_unit(hear(design, rows, s).energy);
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
    aim_off(design, rows);
    make_rows(design, rows, FINAL_STEP_RADIANS);
    const bool had_memory = trim_rows(rows, mesh, order);
    free(design);
    return had_memory;
}
