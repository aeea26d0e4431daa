#include "dsp/resample_render.h"

#include "base/bounds.h"
#include "dsp/kernel/denormals.h"
#include "dsp/resample_table.h"
#include "dsp/resampler.h"

_Static_assert(2 * MAX_RATE_HZ / MIN_RATE_HZ < UINT64_MAX / ONE_FRAME / RESAMPLER_MAX_READ_FRAMES,
               "the longest read must fit in fixed point");

static uint64_t position_of(struct resample_walk walk, int frame)
{
    return walk.start + (uint64_t)frame * walk.step;
}

static float fraction_of(uint64_t position)
{
    return (float)(int64_t)(position % ONE_FRAME) / (float)ONE_FRAME;
}

static void hold(struct resample_walk walk, struct planes input, struct planes output, int channels)
{
    if (walk.step == ONE_FRAME) {
        planes_copy(output, planes_from(input, (int)(walk.start / ONE_FRAME)), channels,
                    walk.frames);
        return;
    }
    for (int c = 0; c < channels; c++) {
        const float *from = planes_channel(input, c);
        float *to = planes_channel(output, c);
        for (int f = 0; f < walk.frames; f++) to[f] = from[position_of(walk, f) / ONE_FRAME];
    }
}

static void weigh_from_rows(struct kernel_tile *tile, const struct resample_filter *filter,
                            const uint64_t *positions, int first_tap)
{
    size_t row_length = (size_t)filter->taps / KERNEL_LANES;
    const struct kernel_cubics *cubics = filter->rows + first_tap / KERNEL_LANES;
    for (int f = 0; f < KERNEL_TILE_FRAMES; f++) {
        uint64_t phase = positions[f] % ONE_FRAME * (uint64_t)filter->phases;
        tile->cubics[f] = cubics + phase / ONE_FRAME * row_length;
        tile->x[f] = fraction_of(phase);
    }
    filter->kernel->weigh(tile);
}

static void weigh_from_shared_cubics(struct kernel_tile *tile, const struct resample_filter *filter,
                                     const uint64_t *positions, int first_tap)
{
    for (int f = 0; f < KERNEL_TILE_FRAMES; f++) {
        float x[KERNEL_LANES];
        for (int i = 0; i < KERNEL_LANES; i++)
            x[i] = ((float)(KERNEL_LANES - 1 - i) + fraction_of(positions[f])) / KERNEL_LANES;
        for (int tap = 0; tap < tile->taps; tap += KERNEL_LANES) {
            const float *terms = filter->shared_cubics[(first_tap + tap) / KERNEL_LANES];
            const float a = terms[0], b = terms[1], c = terms[2], d = terms[3];
            float *weights = &tile->weights[f][tap];
            KERNEL_LANE_LOOP
            for (int i = 0; i < KERNEL_LANES; i++)
                weights[i] = a + x[i] * (b + x[i] * (c + x[i] * d));
        }
    }
}

/* Adds KERNEL_TILE_FRAMES to `output`, beginning with output frame `frame`. There may be no input
 * for positions past the last, so that one is repeated. */
static void add_tile(const struct resample_filter *filter, struct resample_walk walk, int frame,
                     struct planes input, struct planes output, int channels)
{
    struct kernel_tile tile;
    uint64_t positions[KERNEL_TILE_FRAMES];
    for (int f = 0; f < KERNEL_TILE_FRAMES; f++) {
        positions[f] = position_of(walk, frame + f < walk.frames ? frame + f : walk.frames - 1);
        tile.first[f] = (int)(positions[f] / ONE_FRAME);
    }
    for (int tap = 0; tap < filter->taps; tap += KERNEL_TILE_TAPS) {
        tile.taps = filter->taps - tap < KERNEL_TILE_TAPS ? filter->taps - tap : KERNEL_TILE_TAPS;
        if (filter->rows)
            weigh_from_rows(&tile, filter, positions, tap);
        else
            weigh_from_shared_cubics(&tile, filter, positions, tap);
        filter->kernel->convolve(&tile, planes_from(input, tap), output, channels);
    }
}

static void interpolate(const struct resample_filter *filter, struct resample_walk walk,
                        struct planes input, struct planes output, int channels)
{
    int whole_frames = walk.frames - walk.frames % KERNEL_TILE_FRAMES;
    planes_clear(output, channels, whole_frames);
    for (int frame = 0; frame < whole_frames; frame += KERNEL_TILE_FRAMES)
        add_tile(filter, walk, frame, input, planes_from(output, frame), channels);
    if (whole_frames == walk.frames) return;

    float samples[MAX_CHANNELS * KERNEL_TILE_FRAMES];
    struct planes rest = {samples, KERNEL_TILE_FRAMES};
    planes_clear(rest, 1, channels * KERNEL_TILE_FRAMES);
    add_tile(filter, walk, whole_frames, input, rest, channels);
    planes_copy(planes_from(output, whole_frames), rest, channels, walk.frames - whole_frames);
}

void resample_render(const struct resample_filter *filter, struct resample_walk walk,
                     struct planes input, struct planes output, int channels)
{
    if (filter->method == RESAMPLE_HOLD) {
        hold(walk, input, output, channels);
        return;
    }
    unsigned before = denormals_flush();
    interpolate(filter, walk, input, output, channels);
    denormals_restore(before);
}
