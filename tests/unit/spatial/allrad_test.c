/* The mesh and the matrix, on the layouts that trouble a convex hull. */
#include "spatial/allrad.h"

#include "spatial/mesh.h"
#include "support/check.h"

enum { ORDER = 3, LAYOUTS = 120 };

static struct layout layout, other;
static float rows[MAX_SPEAKERS][MAX_HARMONICS], other_rows[MAX_SPEAKERS][MAX_HARMONICS];

static void add_unless_taken(double azimuth, double elevation)
{
    const struct speaker speaker = {azimuth, elevation, 1, 0, 0};
    for (int s = 0; s < layout.count; s++)
        if (vector_degrees_apart(speaker_direction(&speaker),
                                 speaker_direction(&layout.speakers[s])) < 0.5)
            return;
    layout.speakers[layout.count++] = speaker;
}

/* On a coarse grid, so that many share a circle; or in a huddle, on a wall, or on a tilted ring. */
static void make_layout(uint64_t seed)
{
    check_case("layout %d", (int)seed);
    const int kind = (int)(seed % 4), tries = 1 + (int)(seed * seed / 200);
    layout.count = 0;
    for (int i = 0; i < tries; i++) {
        const int a = random_int31(&seed) % 24, b = random_int31(&seed) % 13;
        if (kind == 0) add_unless_taken(15 * a, 15 * b - 90);
        if (kind == 1) add_unless_taken(0.6 * a + 40, 0.6 * b + 30);
        if (kind == 2) add_unless_taken(a % 2 ? 90 : -90, 15 * b - 90);
        if (kind == 3)
            add_unless_taken(15 * a, -atan(sqrt(2) * cos((15 * a - 45) * DEGREE)) / DEGREE);
    }
}

static double solid_angle(struct vector a, struct vector b, struct vector c)
{
    return 2 * atan2(vector_dot(a, vector_cross(b, c)),
                     1 + vector_dot(a, b) + vector_dot(b, c) + vector_dot(c, a));
}

TEST(the_faces_cover_the_sphere_once)
{
    static struct mesh mesh;
    for (uint64_t seed = 0; seed < 2 * LAYOUTS - 20; seed++) {
        make_layout(seed);
        mesh_build(&mesh, &layout);
        double covered = 0;
        for (const struct face *face = mesh.faces; face < mesh.faces + mesh.face_count; face++) {
            const int *corners = mesh.corners + face->first;
            assert_between(face->offset, 0.3, 1);
            for (int i = 2; i < face->count; i++)
                covered += solid_angle(mesh.points[corners[0]], mesh.points[corners[i - 1]],
                                       mesh.points[corners[i]]);
        }
        assert_near(covered, 4 * PI, 1e-9);
        assert_near(mesh.point_count - mesh.corner_count / 2.0 + mesh.face_count, 2, 0);
    }
}

static double gain_of(const float *row, double azimuth, double elevation)
{
    double source[MAX_HARMONICS], gain = 0;
    harmonics_evaluate(ORDER, vector_towards(azimuth, elevation), source);
    for (int c = 0; c < harmonics_count(ORDER); c++) gain += row[c] * source[c];
    return gain;
}

TEST(no_direction_is_lost)
{
    for (uint64_t seed = 0; seed < LAYOUTS; seed++) {
        make_layout(seed);
        assert_true(allrad_design(rows, &layout, ORDER));
        for (int i = 0; i < 60; i++) {
            double power = 0;
            for (int s = 0; s < layout.count; s++)
                power += pow(gain_of(rows[s], 137.5 * i, 3 * i - 90), 2);
            assert_between(10 * log10(power), -3, 6); /* a huddle is louder from behind */
        }
    }
}

TEST(a_mirrored_layout_in_reverse_order_gives_the_mirrored_sound)
{
    for (uint64_t seed = 0; seed < LAYOUTS; seed++) {
        make_layout(seed);
        const int last = layout.count - 1;
        other.count = layout.count;
        for (int s = 0; s <= last; s++) {
            other.speakers[last - s] = layout.speakers[s];
            other.speakers[last - s].azimuth_degrees *= -1;
        }
        assert_true(allrad_design(rows, &layout, ORDER) &&
                    allrad_design(other_rows, &other, ORDER));
        for (int s = 0; s <= last; s++)
            assert_near(gain_of(rows[s], 47 * s, 20), gain_of(other_rows[last - s], -47 * s, 20),
                        1e-5);
    }
}

RUN_TESTS(cmocka_unit_test(the_faces_cover_the_sphere_once), cmocka_unit_test(no_direction_is_lost),
          cmocka_unit_test(a_mirrored_layout_in_reverse_order_gives_the_mirrored_sound))
