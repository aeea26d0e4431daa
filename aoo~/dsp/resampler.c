#include "dsp/resampler.h"

#include "dsp/resample_render.h"
#include "dsp/resample_table.h"

#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum {
    CACHE_LINE_FRAMES = 16,
    MAX_DISTANCE_FRAMES = INT64_MAX / ONE_FRAME, /* more than any read covers */
};

struct resampler {
    const struct resample_filter *filter;
    int channels;
    int capacity_frames; /* of the window, and its stride */
    int written_frames;  /* in the window */
    int first;           /* the frame under the next output's first tap; it may be unwritten */
    uint64_t fraction;   /* of the next output's position */
    float window[];
};

static int span_frames(const struct resample_filter *filter)
{
    return filter->method == RESAMPLE_HOLD ? 1 : filter->taps;
}

static double max_step(const struct resample_filter *filter)
{
    return filter->nominal_step * (1 + RESAMPLER_MAX_DETUNE);
}

/* Any step is brought into range, NaN included, since the window's size relies on that. */
static uint64_t fixed_step(const struct resample_filter *filter, double step)
{
    double min_step = filter->nominal_step * (1 - RESAMPLER_MAX_DETUNE);
    if (!(step >= min_step)) step = min_step;
    if (step > max_step(filter)) step = max_step(filter);
    return (uint64_t)(int64_t)(step * (double)ONE_FRAME + 0.5);
}

static int capacity_frames(const struct resample_filter *filter, int max_write_frames)
{
    int unread = span_frames(filter) + (int)ceil(RESAMPLER_MAX_READ_FRAMES * max_step(filter));
    /* An odd number of cache lines spreads the channels over all of the cache. */
    int lines = (unread + max_write_frames + CACHE_LINE_FRAMES - 1) / CACHE_LINE_FRAMES | 1;
    return lines * CACHE_LINE_FRAMES;
}

static struct planes window_from(struct resampler *resampler, int frame)
{
    return (struct planes){resampler->window + frame, (size_t)resampler->capacity_frames};
}

size_t resampler_memory_bytes(const struct resample_filter *filter, int channels,
                              int max_write_frames)
{
    size_t samples = (size_t)channels * (size_t)capacity_frames(filter, max_write_frames);
    return sizeof(struct resampler) + samples * sizeof(float);
}

struct resampler *resampler_create(const struct resample_filter *filter, int channels,
                                   int max_write_frames)
{
    struct resampler *resampler =
        calloc(1, resampler_memory_bytes(filter, channels, max_write_frames));
    if (!resampler) return NULL;
    resampler->filter = filter;
    resampler->channels = channels;
    resampler->capacity_frames = capacity_frames(filter, max_write_frames);
    resampler_reset(resampler, 0);
    return resampler;
}

void resampler_destroy(struct resampler *resampler)
{
    free(resampler);
}

void resampler_reset(struct resampler *resampler, double position)
{
    int silent_frames = span_frames(resampler->filter) - 1 - resampler->filter->lookahead_frames;
    planes_clear(window_from(resampler, 0), resampler->channels, silent_frames);
    resampler->written_frames = silent_frames;
    if (!(position > 0)) position = 0;
    resampler->first = (int)position;
    resampler->fraction = (uint64_t)((position - resampler->first) * (double)ONE_FRAME);
}

void resampler_skip(struct resampler *resampler, double frames)
{
    int whole = (int)frames;
    uint64_t end = resampler->fraction + (uint64_t)((frames - whole) * (double)ONE_FRAME);
    resampler->first += whole + (int)(end / ONE_FRAME);
    resampler->fraction = end % ONE_FRAME;
}

int resampler_readable(const struct resampler *resampler, double step)
{
    int room = resampler->written_frames - resampler->first - span_frames(resampler->filter) + 1;
    if (room <= 0) return 0;
    if (room >= MAX_DISTANCE_FRAMES) return RESAMPLER_MAX_READ_FRAMES;
    uint64_t distance = (uint64_t)room * ONE_FRAME - resampler->fraction;
    uint64_t frames = (distance - 1) / fixed_step(resampler->filter, step) + 1;
    return frames < RESAMPLER_MAX_READ_FRAMES ? (int)frames : RESAMPLER_MAX_READ_FRAMES;
}

static void drop_spent_input(struct resampler *resampler)
{
    int spent = resampler->first;
    if (spent > resampler->written_frames) spent = resampler->written_frames;
    resampler->first -= spent;
    resampler->written_frames -= spent;
    for (int c = 0; c < resampler->channels; c++) {
        float *samples = planes_channel(window_from(resampler, 0), c);
        memmove(samples, samples + spent, (size_t)resampler->written_frames * sizeof(float));
    }
}

struct planes resampler_append(struct resampler *resampler, int frames)
{
    if (resampler->written_frames + frames > resampler->capacity_frames)
        drop_spent_input(resampler);
    resampler->written_frames += frames;
    return window_from(resampler, resampler->written_frames - frames);
}

void resampler_read(struct resampler *resampler, struct planes output, int frames, double step)
{
    if (frames <= 0) return;
    struct resample_walk walk = {resampler->fraction, fixed_step(resampler->filter, step), frames};
    resample_render(resampler->filter, walk, window_from(resampler, resampler->first), output,
                    resampler->channels);
    uint64_t end = walk.start + (uint64_t)frames * walk.step;
    resampler->first += (int)(end / ONE_FRAME);
    resampler->fraction = end % ONE_FRAME;
}
