#include "spatial/harmonics.h"

/* The recurrences are those of the Legendre functions, with the normalisation worked in and the
 * factor cos(elevation)^m left to the powers of x + iy, so that the poles are no special case. */
void harmonics_evaluate(int order, struct vector direction, double values[MAX_HARMONICS])
{
    double cosine = 1, sine = 0, diagonal = 1;
    for (int m = 0; m <= order; m++) {
        if (m > 1) diagonal *= sqrt((2 * m - 1) / (2.0 * m));

        double legendre = diagonal, lower = 0;
        for (int n = m; n <= order; n++) {
            values[n * n + n - m] = legendre * sine;
            values[n * n + n + m] = legendre * cosine;

            const double reach = sqrt((n + 1) * (n + 1) - m * m);
            const double next = ((2 * n + 1) * direction.z * legendre - lower) / reach;
            lower = legendre * reach;
            legendre = next;
        }
        const double turned = cosine * direction.x - sine * direction.y;
        sine = sine * direction.x + cosine * direction.y;
        cosine = turned;
    }
}

/* The weights are the Legendre polynomials at the cosine of Zotter and Frank's 137.9° / (order +
 * 1.51). Those polynomials are the harmonics with m = 0. */
void harmonics_max_re_weights(int order, double weights[MAX_HARMONICS])
{
    double values[MAX_HARMONICS] = {0};
    harmonics_evaluate(order, vector_towards(0, 90 - 137.9 / (order + 1.51)), values);
    for (int c = 0; c < harmonics_count(order); c++) {
        const int n = harmonics_degree(c);
        weights[c] = values[n * n + n];
    }
}
