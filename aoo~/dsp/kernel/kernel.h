/* The two inner loops of the resampler, in one version for each instruction set. resample_render.c
 * calls them. Stateless; any thread.
 *
 * A tap's weight is a cubic in the position. `weigh` evaluates the cubics once for each output
 * frame; `convolve` then applies a tile of those weights to every channel. */
#pragma once

#include "base/planes.h"

enum {
    KERNEL_LANES = 8,       /* every count of taps is a multiple of this */
    KERNEL_ALIGNMENT = 32,  /* bytes */
    KERNEL_TILE_FRAMES = 4, /* output frames that are made together */
    KERNEL_TILE_TAPS = 256, /* a longer filter takes several tiles */
    CUBIC_TERMS = 4,
};

/* Goes before a plain loop over lanes. At -O3, GCC would unroll it and vectorise the loop around
 * it, which is several times slower. */
#if defined(__GNUC__) && !defined(__clang__)
#define KERNEL_LANE_LOOP _Pragma("GCC unroll 2")
#else
#define KERNEL_LANE_LOOP
#endif

/* One cubic for each of KERNEL_LANES taps; terms[n] belongs to the nth power. */
struct kernel_cubics {
    _Alignas(KERNEL_ALIGNMENT) float terms[CUBIC_TERMS][KERNEL_LANES];
};

struct kernel_tile {
    int taps;
    int first[KERNEL_TILE_FRAMES]; /* the input frame under the first tap */
    const struct kernel_cubics *cubics[KERNEL_TILE_FRAMES]; /* those of the first taps */
    float x[KERNEL_TILE_FRAMES];                            /* where to evaluate them */
    _Alignas(KERNEL_ALIGNMENT) float weights[KERNEL_TILE_FRAMES][KERNEL_TILE_TAPS];
};

struct kernel {
    const char *name;

    /* Fills in the tile's weights. */
    void (*weigh)(struct kernel_tile *tile);

    /* Adds the weighted sums to the first KERNEL_TILE_FRAMES frames of `output`. */
    void (*convolve)(const struct kernel_tile *tile, struct planes input, struct planes output,
                     int channels);
};

/* NULL where this build or this processor cannot run it; the portable one runs everywhere. */
const struct kernel *kernel_avx2(void);
const struct kernel *kernel_neon(void);
const struct kernel *kernel_portable(void);

const struct kernel *kernel_fastest(void);
