#include "spatial/mesh.h"

/* Points this near a plane lie in it. It is far above rounding errors, and far below the effect of
 * the half degree by which speakers must differ. */
static const double FLATNESS = 1e-9;

/* An axis with no speaker this near gets an imaginary one. */
static const double WIDEST_AXIS_GAP_DEGREES = 50.5;

/* A face that passes this near the listener, or on the wrong side, gets an imaginary speaker
 * too. */
static const double LEAST_OFFSET = 0.3;

double mesh_degrees_to_speaker(const struct mesh *mesh, struct vector direction)
{
    double nearest = 180;
    for (int i = 0; i < mesh->real_count; i++)
        nearest = lesser(nearest, vector_degrees_apart(mesh->points[i], direction));
    return nearest;
}

static double height_above(const struct face *face, struct vector point)
{
    return vector_dot(face->normal, point) - face->offset;
}

static struct face plane_through(struct vector a, struct vector b, struct vector c)
{
    const struct vector normal = vector_unit(vector_cross(vector_minus(b, a), vector_minus(c, a)));
    return (struct face){.normal = normal, .offset = vector_dot(normal, a)};
}

/* Adds the points of that plane as a face, anticlockwise from outside. */
static void add_face(struct mesh *mesh, struct face face, int some_corner)
{
    if (mesh->face_count == MAX_FACES) return;
    const struct vector across = vector_cross(face.normal, mesh->points[some_corner]);
    const struct vector along = vector_cross(across, face.normal);

    double angles[MAX_POINTS];
    face.first = mesh->corner_count;
    int *corners = mesh->corners + face.first;
    for (int i = 0; i < mesh->point_count && face.first + face.count < MAX_CORNERS; i++) {
        const struct vector point = mesh->points[i];
        if (fabs(height_above(&face, point)) > FLATNESS) continue;
        const double angle = atan2(vector_dot(point, across), vector_dot(point, along));
        int at = face.count++;
        for (; at > 0 && angles[at - 1] > angle; at--) {
            angles[at] = angles[at - 1];
            corners[at] = corners[at - 1];
        }
        angles[at] = angle;
        corners[at] = i;
    }
    mesh->corner_count += face.count;
    mesh->faces[mesh->face_count++] = face;
}

static bool has_edge(const struct mesh *mesh, int from, int to)
{
    for (const struct face *face = mesh->faces; face < mesh->faces + mesh->face_count; face++) {
        const int *corners = mesh->corners + face->first;
        for (int i = 0, before = face->count - 1; i < face->count; before = i++)
            if (corners[before] == from && corners[i] == to) return true;
    }
    return false;
}

/* Turns a plane about an edge of the hull until no point is above it. */
static void add_face_at(struct mesh *mesh, int from, int to)
{
    struct face face = {0};
    bool is_found = false;
    for (int i = 0; i < mesh->point_count; i++) {
        if (i == from || i == to || (is_found && height_above(&face, mesh->points[i]) <= FLATNESS))
            continue;
        face = plane_through(mesh->points[from], mesh->points[to], mesh->points[i]);
        is_found = true;
    }
    add_face(mesh, face, from);
}

/* Gift wrapping. On a sphere, a point and its nearest neighbour always share an edge. */
static void wrap(struct mesh *mesh)
{
    const struct vector *points = mesh->points;
    int nearest = 1;
    for (int i = 2; i < mesh->point_count; i++)
        if (vector_dot(points[0], points[i]) > vector_dot(points[0], points[nearest])) nearest = i;

    mesh->face_count = mesh->corner_count = 0;
    add_face_at(mesh, 0, nearest);
    for (const struct face *face = mesh->faces; face < mesh->faces + mesh->face_count; face++) {
        const int *corners = mesh->corners + face->first;
        for (int i = 0, before = face->count - 1; i < face->count; before = i++)
            if (!has_edge(mesh, corners[i], corners[before]))
                add_face_at(mesh, corners[i], corners[before]);
    }
}

/* Fills the widest holes, all that are equally wide at once. False if there was none. */
static bool fill_holes(struct mesh *mesh)
{
    double least = LEAST_OFFSET;
    for (int f = 0; f < mesh->face_count; f++) least = lesser(least, mesh->faces[f].offset);
    if (least >= LEAST_OFFSET || mesh->point_count == MAX_POINTS) return false;

    for (int f = 0; f < mesh->face_count && mesh->point_count < MAX_POINTS; f++)
        if (mesh->faces[f].offset <= least + FLATNESS)
            mesh->points[mesh->point_count++] = mesh->faces[f].normal;
    return true;
}

void mesh_build(struct mesh *mesh, const struct layout *layout)
{
    static const struct vector AXES[] = {{1, 0, 0},  {-1, 0, 0}, {0, 1, 0},
                                         {0, -1, 0}, {0, 0, 1},  {0, 0, -1}};
    mesh->real_count = mesh->point_count = layout->count;
    for (int i = 0; i < layout->count; i++)
        mesh->points[i] = speaker_direction(&layout->speakers[i]);
    for (int i = 0; i < COUNT_OF(AXES); i++)
        if (mesh_degrees_to_speaker(mesh, AXES[i]) > WIDEST_AXIS_GAP_DEGREES)
            mesh->points[mesh->point_count++] = AXES[i];

    wrap(mesh);
    while (fill_holes(mesh)) wrap(mesh);
}
