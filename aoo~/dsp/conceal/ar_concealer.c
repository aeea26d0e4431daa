#include "dsp/conceal/ar_concealer.h"

#include "base/bounds.h"
#include "base/numbers.h"
#include "dsp/conceal/burg.h"
#include "dsp/conceal/predictor.h"
#include "dsp/conceal/sums.h"
#include "dsp/conceal/workspace.h"
#include "dsp/kernel/denormals.h"
#include "dsp/ramp.h"

#include <stdlib.h>
#include <string.h>

/* Rounded up to HISTORY_MULTIPLE, this is 2048 frames at 48 kHz. */
static const double HISTORY_SECONDS = 0.0425;

/* The longest cross-fade after a gap. It is short, since it alters audio that did arrive. */
static const double CROSSFADE_SECONDS = 0.00125;

/* A prediction is clipped at this multiple of the real audio's peak, in case its model is wrong. */
static const float HEADROOM = 1.5F;

/* Divisors of the history's length. They give the least and the most that is predicted at once, and
 * the least time between two fits. */
enum { LEAST_AHEAD_PART = 64, MOST_AHEAD_PART = 16, REFIT_PART = 16 };
enum {
    HISTORY_MULTIPLE = 128,        /* as pitch_find() needs */
    CROSSFADE_PIECE_FRAMES = 64,   /* the size of a buffer on the stack */
    SHORTEST_CROSSFADE_FRAMES = 8, /* however short the gap was */
};

/* In sixteenths of the history: 24 ms, which covers a block of 1024 frames at 44.1 kHz. In a longer
 * gap, the two sides say too little about the middle. */
enum { LONGEST_INTERPOLATION_SIXTEENTHS = 9 };

/* Measured costs, in the unit of workspace.h: of one point in one stage of Burg's method, and of
 * one frame of the largest extrapolation. */
enum { BURG_COST = 12, EXTRAPOLATION_COST = 750 };

struct channel {
    struct predictor predictor;
    float peak;   /* of the real audio in the history */
    float offset; /* the cross-fade's last sample minus the prediction of it */
};

/* Each channel has a row: its history, and then room for the prediction. While audio arrives, the
 * history is a ring buffer. From the start of a gap to the end of the cross-fade, it is in linear
 * order, and is shifted along. An interpolated gap is written into the ring as a whole, and is
 * output from there. */
struct ar_concealer {
    struct predictor_setup setup;
    struct conceal_workspace *workspace;
    struct planes rows;
    int channel_count, rate_hz, longest_crossfade_frames;
    int oldest;                    /* in the ring */
    int ahead_frames, used_frames; /* of the prediction after the history */
    int crossfade_frames, faded_frames;
    int pending_frames; /* interpolated, and not yet output */

    /* These counters saturate at the length of the history. */
    int gap_frames;
    int known_frames;    /* since the reset */
    int fresh_frames;    /* since the last cross-fade */
    int unfitted_frames; /* since the last fit */

    struct channel channels[];
};

static int history_frames_at(int rate_hz)
{
    return (int)ceil(HISTORY_SECONDS * rate_hz / HISTORY_MULTIPLE) * HISTORY_MULTIPLE;
}

static size_t row_frames_at(int rate_hz)
{
    const int history_frames = history_frames_at(rate_hz);
    return (size_t)history_frames + (size_t)history_frames / MOST_AHEAD_PART;
}

/* Chooses the largest model that the number of channels and `most_cost` for each allow, or else the
 * smallest. Returns the cost of fitting it for one channel. */
static double choose_size(struct predictor_setup *setup, int channels, double most_cost)
{
    static const struct {
        int channels, points, order;
    } sizes[] = {
        {4, BURG_MAX_POINTS, PREDICTOR_MAX_ORDER},
        {16, 256, 64},
        {40, 128, 32},
        {64, 128, 16},
        {MAX_CHANNELS, 128, 12},
    };
    int i = 0;
    while (i + 1 < COUNT_OF(sizes) && (channels > sizes[i].channels ||
                                       BURG_COST * sizes[i].points * sizes[i].order > most_cost))
        i++;
    setup->points = sizes[i].points;
    setup->order = sizes[i].order;
    return BURG_COST * setup->points * setup->order;
}

size_t ar_concealer_memory_bytes(int channels, int rate_hz)
{
    const size_t row_bytes = row_frames_at(rate_hz) * sizeof(float);
    return sizeof(struct ar_concealer) + (size_t)channels * (sizeof(struct channel) + row_bytes) +
           (size_t)history_frames_at(rate_hz) / 2 * sizeof(float);
}

struct ar_concealer *ar_concealer_create(int channels, int rate_hz)
{
    struct ar_concealer *ar = calloc(1, ar_concealer_memory_bytes(channels, rate_hz));
    if (!ar) return NULL;
    ar->rows = (struct planes){(float *)&ar->channels[channels], row_frames_at(rate_hz)};
    choose_size(&ar->setup, channels, INFINITY);
    ar->setup.history_frames = history_frames_at(rate_hz);
    ar->setup.scratch = planes_channel(ar->rows, channels);
    ar->channel_count = channels;
    ar->rate_hz = rate_hz;
    ar->longest_crossfade_frames = max_int((int)(CROSSFADE_SECONDS * rate_hz), 2);
    ar_concealer_reset(ar);
    return ar;
}

void ar_concealer_destroy(struct ar_concealer *ar)
{
    free(ar);
}

int ar_concealer_crossfade_frames(const struct ar_concealer *ar)
{
    return ar->longest_crossfade_frames;
}

void ar_concealer_attach(struct ar_concealer *ar, struct conceal_workspace *workspace)
{
    ar->workspace = workspace;
}

void ar_concealer_reset(struct ar_concealer *ar)
{
    ar->oldest = ar->ahead_frames = ar->used_frames = 0;
    ar->crossfade_frames = ar->faded_frames = ar->pending_frames = 0;
    ar->gap_frames = ar->known_frames = ar->fresh_frames = 0;
    ar->unfitted_frames = ar->setup.history_frames;
    for (int c = 0; c < ar->channel_count; c++) ar->channels[c].peak = 0;
}

static void count(const struct ar_concealer *ar, int *counter, int frames)
{
    *counter = min_int(*counter + frames, ar->setup.history_frames);
}

static void move(float *to, const float *from, int frames)
{
    memmove(to, from, (size_t)frames * sizeof(float));
}

static void append_history(struct ar_concealer *ar, struct planes audio, int frames)
{
    const int size = ar->setup.history_frames;
    for (int done = max_int(frames - size, 0), piece = 0; done < frames; done += piece) {
        piece = min_int(frames - done, size - ar->oldest);
        planes_copy(planes_from(ar->rows, ar->oldest), planes_from(audio, done), ar->channel_count,
                    piece);
        ar->oldest = (ar->oldest + piece) % size;
    }
    count(ar, &ar->known_frames, frames);
    count(ar, &ar->fresh_frames, frames);
    count(ar, &ar->unfitted_frames, frames);
}

/* Rotates a ring buffer into linear order. The shorter of its two parts is held in the scratch
 * meanwhile. */
static void unroll(const struct ar_concealer *ar, float *row)
{
    float *scratch = ar->setup.scratch;
    const int newer = ar->oldest;
    const int older = ar->setup.history_frames - newer;
    if (newer < older) {
        move(scratch, row, newer);
        move(row, row + newer, older);
        move(row + older, scratch, newer);
    } else {
        move(scratch, row + newer, older);
        move(row + older, row, newer);
        move(row, scratch, older);
    }
}

/* Prepares a channel's history and peak for a gap. Earlier predictions must not raise the peak, or
 * the level could climb without limit over a series of gaps. */
static void prepare_channel(const struct ar_concealer *ar, struct channel *channel, float *row)
{
    const int size = ar->setup.history_frames;
    const int stale = size - ar->fresh_frames;
    unroll(ar, row);
    memset(row, 0, (size_t)(size - ar->known_frames) * sizeof(float));
    const float fresh_peak = peak_of(row + stale, ar->fresh_frames);
    channel->peak = larger(fresh_peak, fminf(channel->peak, peak_of(row, stale)));
}

static void charge_for_fit(struct ar_concealer *ar)
{
    const int channels = ar->channel_count;
    const double share = conceal_workspace_share(ar->workspace, channels);
    conceal_workspace_spend(ar->workspace, channels * choose_size(&ar->setup, channels, share));
}

/* Shifts the used part of the prediction into the history, and predicts `frames` more. */
static void advance(struct ar_concealer *ar, int frames, bool starts_gap)
{
    const int size = ar->setup.history_frames;
    const bool fits = starts_gap && ar->unfitted_frames >= size / REFIT_PART;
    if (fits && ar->workspace) charge_for_fit(ar);
    count(ar, &ar->known_frames, ar->used_frames);
    for (int c = 0; c < ar->channel_count; c++) {
        struct channel *channel = &ar->channels[c];
        float *row = planes_channel(ar->rows, c);
        move(row, row + ar->used_frames, size);
        if (starts_gap) prepare_channel(ar, channel, row);
        if (fits) predictor_fit(&channel->predictor, &ar->setup, row + size, ar->known_frames);
        if (frames > 0)
            predictor_extend(&channel->predictor, &ar->setup, row + size, frames,
                             HEADROOM * channel->peak);
    }
    if (fits) ar->unfitted_frames = 0;
    ar->ahead_frames = frames;
    ar->oldest = ar->used_frames = ar->fresh_frames = 0;
}

/* Returns the next frames of the prediction: at most `*frames`, which it sets to their number. */
static struct planes take_prediction(struct ar_concealer *ar, int *frames, bool starts_gap)
{
    const int size = ar->setup.history_frames;
    if (ar->used_frames == ar->ahead_frames) {
        const int wanted =
            min_int(max_int(*frames, size / LEAST_AHEAD_PART), size / MOST_AHEAD_PART);
        advance(ar, wanted + (-wanted & (PREDICTOR_FRAME_MULTIPLE - 1)), starts_gap);
    }
    const struct planes prediction = planes_from(ar->rows, size + ar->used_frames);
    *frames = min_int(*frames, ar->ahead_frames - ar->used_frames);
    ar->used_frames += *frames;
    count(ar, &ar->unfitted_frames, *frames);
    return prediction;
}

/* Cross-fades from the prediction into `audio`. The mix also replaces the prediction, so that the
 * history is what was heard. Returns the frames done. */
static int crossfade(struct ar_concealer *ar, struct planes audio, int frames)
{
    frames =
        min_int(min_int(frames, CROSSFADE_PIECE_FRAMES), ar->crossfade_frames - ar->faded_frames);
    const struct planes prediction = take_prediction(ar, &frames, false);
    float gains[CROSSFADE_PIECE_FRAMES];
    for (int i = 0; i < frames; i++)
        gains[i] = fade_curve((float)++ar->faded_frames / (float)(ar->crossfade_frames + 1));
    for (int c = 0; c < ar->channel_count; c++) {
        struct channel *channel = &ar->channels[c];
        float *samples = planes_channel(audio, c);
        float *predicted = planes_channel(prediction, c);
        const float last = predicted[frames - 1];
        channel->peak = larger(channel->peak, peak_of(samples, frames));
        for (int i = 0; i < frames; i++)
            samples[i] = predicted[i] += gains[i] * (samples[i] - predicted[i]);
        channel->offset = predicted[frames - 1] - last;
    }
    if (ar->faded_frames == ar->crossfade_frames) advance(ar, 0, false);
    return frames;
}

/* Audio has arrived for the middle of an interpolated gap after all. The rest of the interpolation
 * is discarded, and the part that was heard is cross-faded into that audio, as an extrapolation
 * would be. */
static void drop_pending(struct ar_concealer *ar)
{
    const int size = ar->setup.history_frames;
    ar->oldest = (ar->oldest + size - ar->pending_frames) % size;
    ar->known_frames -= ar->pending_frames;
    ar->pending_frames = 0;
    ar->gap_frames = ar->longest_crossfade_frames;
    const unsigned before = denormals_flush();
    advance(ar, 0, true);
    denormals_restore(before);
}

void ar_concealer_pass(struct ar_concealer *ar, struct planes audio, int frames)
{
    if (ar->pending_frames > 0) drop_pending(ar);
    if (ar->gap_frames > 0) {
        /* A short gap gets a short cross-fade: its prediction has diverged less, and with tiny
         * blocks the next gap may be near. */
        ar->crossfade_frames = min_int(max_int(ar->gap_frames, SHORTEST_CROSSFADE_FRAMES),
                                       ar->longest_crossfade_frames);
        ar->gap_frames = ar->faded_frames = 0;
    }
    int done = 0;
    while (done < frames && ar->faded_frames < ar->crossfade_frames) {
        const unsigned before = denormals_flush();
        done += crossfade(ar, planes_from(audio, done), frames - done);
        denormals_restore(before);
    }
    if (done < frames) append_history(ar, planes_from(audio, done), frames - done);
}

/* A gap that begins during a cross-fade continues the present prediction, with an offset that
 * avoids a step. */
static void interrupt_crossfade(struct ar_concealer *ar)
{
    for (int c = 0; c < ar->channel_count; c++) {
        const struct channel *channel = &ar->channels[c];
        const float ceiling = HEADROOM * channel->peak;
        float *ahead = planes_channel(ar->rows, c) + ar->setup.history_frames;
        for (int i = ar->used_frames; i < ar->ahead_frames; i++)
            ahead[i] = (float)clamp(ahead[i] + channel->offset, -ceiling, ceiling);
    }
}

static struct interpolation_plan plan_gap(const struct ar_concealer *ar, int gap_frames,
                                          int after_frames)
{
    const int size = ar->setup.history_frames;
    if (!ar->workspace || ar->pending_frames > 0 ||
        gap_frames > size / 16 * LONGEST_INTERPOLATION_SIXTEENTHS)
        return (struct interpolation_plan){0};
    const struct gap_extent available = {
        .before_frames = min_int(ar->known_frames + ar->used_frames, size),
        .gap_frames = gap_frames,
        .after_frames = min_int(after_frames, CONCEAL_AFTER_SAMPLES / ar->channel_count),
    };
    /* Interpolation may exceed its share of the budget by what it would cost to extrapolate the gap
     * instead. */
    const double most_cost = lesser(conceal_workspace_share(ar->workspace, ar->channel_count) +
                                        EXTRAPOLATION_COST * gap_frames,
                                    ar->workspace->work_left / ar->channel_count);
    return interpolator_plan(available, ar->rate_hz, most_cost);
}

int ar_concealer_frames_wanted(const struct ar_concealer *ar, int gap_frames)
{
    return plan_gap(ar, gap_frames, INTERPOLATOR_MAX_AFTER_FRAMES).used.after_frames;
}

bool ar_concealer_interpolate(struct ar_concealer *ar, int gap_frames, struct planes after,
                              int after_frames)
{
    const struct interpolation_plan plan = plan_gap(ar, gap_frames, after_frames);
    if (!plan.is_feasible) return false;
    conceal_workspace_spend(ar->workspace, ar->channel_count * plan.cost);
    const int size = ar->setup.history_frames;
    const unsigned before = denormals_flush();
    count(ar, &ar->known_frames, ar->used_frames);
    for (int c = 0; c < ar->channel_count; c++) {
        struct channel *channel = &ar->channels[c];
        float *row = planes_channel(ar->rows, c);
        const float *later = planes_channel(after, c);
        move(row, row + ar->used_frames, size);
        prepare_channel(ar, channel, row);
        channel->peak = larger(channel->peak, peak_of(later, plan.used.after_frames));
        move(row,
             interpolator_run(&ar->workspace->interpolator, &plan, row + size, later,
                              HEADROOM * channel->peak),
             gap_frames);
    }
    denormals_restore(before);
    ar->oldest = ar->pending_frames = gap_frames;
    ar->ahead_frames = ar->used_frames = ar->fresh_frames = 0;
    ar->gap_frames = ar->crossfade_frames = ar->faded_frames = 0;
    count(ar, &ar->known_frames, gap_frames);
    count(ar, &ar->unfitted_frames, gap_frames);
    return true;
}

/* Outputs interpolated frames, and returns how many. They lie at the start of the rows, and end at
 * `oldest`. */
static int take_pending(struct ar_concealer *ar, struct planes gap, int frames)
{
    frames = min_int(frames, ar->pending_frames);
    if (frames > 0)
        planes_copy(gap, planes_from(ar->rows, ar->oldest - ar->pending_frames), ar->channel_count,
                    frames);
    ar->pending_frames -= frames;
    return frames;
}

void ar_concealer_fill(struct ar_concealer *ar, struct planes gap, int frames)
{
    const unsigned before = denormals_flush();
    for (int done = take_pending(ar, gap, frames), piece = 0; done < frames; done += piece) {
        const bool starts_gap = ar->gap_frames == 0;
        if (starts_gap) interrupt_crossfade(ar);
        piece = frames - done;
        const struct planes prediction = take_prediction(ar, &piece, starts_gap);
        planes_copy(planes_from(gap, done), prediction, ar->channel_count, piece);
        count(ar, &ar->gap_frames, piece);
    }
    denormals_restore(before);
}
