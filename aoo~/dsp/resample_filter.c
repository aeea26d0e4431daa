#include "dsp/resample_filter.h"

#include "dsp/resample_response.h"
#include "dsp/resample_table.h"

#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>

/* How many cubics approximate each lobe of the sinc. The error falls with the fourth power of
 * this. */
enum { PIECES_PER_LOBE = 16 };

/* Chebyshev's nodes, stretched to the ends of a piece so that neighbours meet without a jump. */
static const double NODES[CUBIC_TERMS] = {0, 0.29289321881345, 0.70710678118655, 1};

static int round_up(int value, int multiple)
{
    return (value + multiple - 1) / multiple * multiple;
}

/* The cubic that follows the response from `offset` at x = 0 to `offset - width` at x = 1. */
static void fit_cubic(float terms[CUBIC_TERMS], const struct resample_response *response,
                      double offset_frames, double width_frames)
{
    double y[CUBIC_TERMS];
    for (int i = 0; i < CUBIC_TERMS; i++)
        y[i] = resample_response_at(response, offset_frames - NODES[i] * width_frames);
    /* Newton's divided differences, then multiplied out into powers of x. */
    for (int order = 1; order < CUBIC_TERMS; order++)
        for (int i = CUBIC_TERMS - 1; i >= order; i--)
            y[i] = (y[i] - y[i - 1]) / (NODES[i] - NODES[i - order]);
    for (int node = CUBIC_TERMS - 2; node >= 0; node--)
        for (int i = node; i < CUBIC_TERMS - 1; i++) y[i] -= NODES[node] * y[i + 1];
    for (int i = 0; i < CUBIC_TERMS; i++) terms[i] = (float)y[i];
}

/* How far a tap lies after floor(p). */
static int tap_offset_frames(const struct resample_filter *filter, int tap)
{
    return tap - (filter->taps - 1) + filter->lookahead_frames;
}

static void fill_row(const struct resample_filter *filter, const struct resample_response *response,
                     int phase)
{
    struct kernel_cubics *row = filter->rows + (ptrdiff_t)phase * (filter->taps / KERNEL_LANES);
    double width_frames = 1.0 / filter->phases;
    for (int tap = filter->taps - 2 * response->reach_frames; tap < filter->taps; tap++) {
        float terms[CUBIC_TERMS];
        fit_cubic(terms, response, tap_offset_frames(filter, tap) - phase * width_frames,
                  width_frames);
        for (int i = 0; i < CUBIC_TERMS; i++)
            row[tap / KERNEL_LANES].terms[i][tap % KERNEL_LANES] = terms[i];
    }
}

/* A zeroed filter, with its table aligned behind it in the same allocation. */
static struct resample_filter *allocate(size_t table_bytes, void **table)
{
    size_t bytes = sizeof(struct resample_filter) + KERNEL_ALIGNMENT + table_bytes;
    struct resample_filter *filter = calloc(1, bytes);
    if (!filter) return NULL;
    char *behind = (char *)(filter + 1);
    *table = behind + -(uintptr_t)behind % KERNEL_ALIGNMENT;
    filter->memory_bytes = bytes;
    return filter;
}

static struct resample_filter *create_with_rows(struct resample_response response)
{
    int taps = round_up(2 * response.reach_frames, KERNEL_LANES);
    int phases =
        response.method == RESAMPLE_SINC ? (int)ceil(PIECES_PER_LOBE * response.cutoff) : 1;
    void *table = NULL;
    struct resample_filter *filter =
        allocate((size_t)(phases * taps / KERNEL_LANES) * sizeof(struct kernel_cubics), &table);
    if (!filter) return NULL;
    filter->lookahead_frames = response.reach_frames;
    filter->taps = taps;
    filter->phases = phases;
    filter->rows = table;
    for (int phase = 0; phase < phases; phase++) fill_row(filter, &response, phase);
    return filter;
}

static struct resample_filter *create_with_shared_cubics(struct resample_response response)
{
    response.reach_frames = round_up(response.reach_frames, KERNEL_LANES / 2); /* no padding */
    int taps = 2 * response.reach_frames;
    void *table = NULL;
    struct resample_filter *filter =
        allocate((size_t)(taps / KERNEL_LANES) * sizeof(float[CUBIC_TERMS]), &table);
    if (!filter) return NULL;
    filter->lookahead_frames = response.reach_frames;
    filter->taps = taps;
    filter->shared_cubics = table;
    for (int tap = 0; tap < taps; tap += KERNEL_LANES)
        fit_cubic(filter->shared_cubics[tap / KERNEL_LANES], &response,
                  tap_offset_frames(filter, tap + KERNEL_LANES - 1), KERNEL_LANES);
    return filter;
}

struct resample_filter *resample_filter_create(enum resample_method method, int from_hz, int to_hz)
{
    struct resample_response response = resample_response_design(method, from_hz, to_hz);
    bool smooth = method == RESAMPLE_SINC && PIECES_PER_LOBE * response.cutoff * KERNEL_LANES <= 1;
    struct resample_filter *filter =
        smooth ? create_with_shared_cubics(response) : create_with_rows(response);
    if (!filter) return NULL;
    filter->method = response.method;
    filter->kernel = kernel_fastest();
    filter->nominal_step = (double)from_hz / to_hz;
    return filter;
}

void resample_filter_destroy(struct resample_filter *filter)
{
    free(filter);
}

int resample_filter_lookahead_frames(const struct resample_filter *filter)
{
    return filter->lookahead_frames;
}

size_t resample_filter_memory_bytes(const struct resample_filter *filter)
{
    return filter->memory_bytes;
}
