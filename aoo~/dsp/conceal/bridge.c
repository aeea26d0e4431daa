#include "dsp/conceal/bridge.h"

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

static const double HISTORY_SECONDS = 0.0425;
static const double JOIN_SECONDS = 0.00125;
static const float HEADROOM = 1.5F;

/* As parts of the history: the least and the most that is predicted at once, and the least that
 * lies between two fits. */
enum { LEAST_AHEAD_PART = 64, MOST_AHEAD_PART = 16, REFIT_PART = 16 };
enum { HISTORY_MULTIPLE = 128, JOIN_PIECE_FRAMES = 64, SHORTEST_JOIN_FRAMES = 8 };

/* In sixteenths of the history: 24 ms, which takes in a block of 1024 frames at 44.1 kHz. In a
 * longer gap the two sides tell too little of the middle. */
enum { LONGEST_INTERPOLATION_SIXTEENTHS = 9 };

/* Measured, in the workspace's unit: a point of one stage of Burg's method, and a frame of the
 * largest extrapolation. */
enum { BURG_COST = 12, EXTRAPOLATION_COST = 750 };

struct channel {
    struct predictor predictor;
    float peak;   /* of the history, predictions aside */
    float offset; /* how far the join has led away from the prediction */
};

/* Each channel has a row: its history, then room for what is predicted. While audio arrives, the
 * history is a ring. From the start of a gap to the end of its join it is in order, and slides.
 * An interpolated gap goes into the ring as a whole, and is handed out from there. */
struct bridge {
    struct predictor_setup setup;
    struct conceal_workspace *workspace;
    struct planes rows;
    int channel_count, rate_hz, longest_join_frames;
    int oldest;                    /* in the ring */
    int ahead_frames, used_frames; /* of the prediction after the history */
    int join_frames, joined_frames;
    int pending_frames; /* interpolated, and not yet handed out */

    /* These count no further than the length of the history. */
    int gap_frames;
    int known_frames;    /* since the reset */
    int fresh_frames;    /* since the last join */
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

/* Sets the size of a fit: the largest that the channels and this cost for each allow, or else the
 * smallest. Returns its cost. */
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

size_t bridge_memory_bytes(int channels, int rate_hz)
{
    const size_t row_bytes = row_frames_at(rate_hz) * sizeof(float);
    return sizeof(struct bridge) + (size_t)channels * (sizeof(struct channel) + row_bytes) +
           (size_t)history_frames_at(rate_hz) / 2 * sizeof(float);
}

struct bridge *bridge_create(int channels, int rate_hz)
{
    struct bridge *bridge = calloc(1, bridge_memory_bytes(channels, rate_hz));
    if (!bridge) return NULL;
    bridge->rows = (struct planes){(float *)&bridge->channels[channels], row_frames_at(rate_hz)};
    choose_size(&bridge->setup, channels, INFINITY);
    bridge->setup.history_frames = history_frames_at(rate_hz);
    bridge->setup.scratch = planes_channel(bridge->rows, channels);
    bridge->channel_count = channels;
    bridge->rate_hz = rate_hz;
    bridge->longest_join_frames = max_int((int)(JOIN_SECONDS * rate_hz), 2);
    bridge_reset(bridge);
    return bridge;
}

void bridge_destroy(struct bridge *bridge)
{
    free(bridge);
}

int bridge_join_frames(const struct bridge *bridge)
{
    return bridge->longest_join_frames;
}

void bridge_attach(struct bridge *bridge, struct conceal_workspace *workspace)
{
    bridge->workspace = workspace;
}

void bridge_reset(struct bridge *bridge)
{
    bridge->oldest = bridge->ahead_frames = bridge->used_frames = 0;
    bridge->join_frames = bridge->joined_frames = bridge->pending_frames = 0;
    bridge->gap_frames = bridge->known_frames = bridge->fresh_frames = 0;
    bridge->unfitted_frames = bridge->setup.history_frames;
    for (int c = 0; c < bridge->channel_count; c++) bridge->channels[c].peak = 0;
}

static void count(const struct bridge *bridge, int *counter, int frames)
{
    *counter = min_int(*counter + frames, bridge->setup.history_frames);
}

static void move(float *to, const float *from, int frames)
{
    memmove(to, from, (size_t)frames * sizeof(float));
}

static void remember(struct bridge *bridge, struct planes audio, int frames)
{
    const int size = bridge->setup.history_frames;
    for (int done = max_int(frames - size, 0), piece = 0; done < frames; done += piece) {
        piece = min_int(frames - done, size - bridge->oldest);
        planes_copy(planes_from(bridge->rows, bridge->oldest), planes_from(audio, done),
                    bridge->channel_count, piece);
        bridge->oldest = (bridge->oldest + piece) % size;
    }
    count(bridge, &bridge->known_frames, frames);
    count(bridge, &bridge->fresh_frames, frames);
    count(bridge, &bridge->unfitted_frames, frames);
}

/* Puts a ring in order. The shorter of its two parts waits in the scratch. */
static void unroll(const struct bridge *bridge, float *row)
{
    float *scratch = bridge->setup.scratch;
    const int newer = bridge->oldest;
    const int older = bridge->setup.history_frames - newer;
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

/* Readies a channel for a gap. Earlier predictions must not raise the peak, or a run of gaps could
 * climb without end. */
static void take_stock(const struct bridge *bridge, struct channel *channel, float *row)
{
    const int size = bridge->setup.history_frames;
    const int stale = size - bridge->fresh_frames;
    unroll(bridge, row);
    memset(row, 0, (size_t)(size - bridge->known_frames) * sizeof(float));
    const float fresh_peak = peak_of(row + stale, bridge->fresh_frames);
    channel->peak = larger(fresh_peak, fminf(channel->peak, peak_of(row, stale)));
}

static void pay_for_fit(struct bridge *bridge)
{
    const int channels = bridge->channel_count;
    const double share = conceal_workspace_share(bridge->workspace, channels);
    conceal_workspace_spend(bridge->workspace,
                            channels * choose_size(&bridge->setup, channels, share));
}

/* Slides what was used of the prediction into the history, and predicts `frames` from there. */
static void advance(struct bridge *bridge, int frames, bool starts_gap)
{
    const int size = bridge->setup.history_frames;
    const bool fits = starts_gap && bridge->unfitted_frames >= size / REFIT_PART;
    if (fits && bridge->workspace) pay_for_fit(bridge);
    count(bridge, &bridge->known_frames, bridge->used_frames);
    for (int c = 0; c < bridge->channel_count; c++) {
        struct channel *channel = &bridge->channels[c];
        float *row = planes_channel(bridge->rows, c);
        move(row, row + bridge->used_frames, size);
        if (starts_gap) take_stock(bridge, channel, row);
        if (fits)
            predictor_fit(&channel->predictor, &bridge->setup, row + size, bridge->known_frames);
        if (frames > 0)
            predictor_extend(&channel->predictor, &bridge->setup, row + size, frames,
                             HEADROOM * channel->peak);
    }
    if (fits) bridge->unfitted_frames = 0;
    bridge->ahead_frames = frames;
    bridge->oldest = bridge->used_frames = bridge->fresh_frames = 0;
}

/* Hands out the next of the prediction: up to `*frames`, which it sets to how many. */
static struct planes take_prediction(struct bridge *bridge, int *frames, bool starts_gap)
{
    const int size = bridge->setup.history_frames;
    if (bridge->used_frames == bridge->ahead_frames) {
        const int wanted =
            min_int(max_int(*frames, size / LEAST_AHEAD_PART), size / MOST_AHEAD_PART);
        advance(bridge, wanted + (-wanted & (PREDICTOR_FRAME_MULTIPLE - 1)), starts_gap);
    }
    const struct planes prediction = planes_from(bridge->rows, size + bridge->used_frames);
    *frames = min_int(*frames, bridge->ahead_frames - bridge->used_frames);
    bridge->used_frames += *frames;
    count(bridge, &bridge->unfitted_frames, *frames);
    return prediction;
}

/* The mix replaces the prediction, so the history is what was heard. Returns the frames done. */
static int join(struct bridge *bridge, struct planes audio, int frames)
{
    frames =
        min_int(min_int(frames, JOIN_PIECE_FRAMES), bridge->join_frames - bridge->joined_frames);
    const struct planes prediction = take_prediction(bridge, &frames, false);
    float gains[JOIN_PIECE_FRAMES];
    for (int i = 0; i < frames; i++)
        gains[i] = fade_curve((float)++bridge->joined_frames / (float)(bridge->join_frames + 1));
    for (int c = 0; c < bridge->channel_count; c++) {
        struct channel *channel = &bridge->channels[c];
        float *samples = planes_channel(audio, c);
        float *predicted = planes_channel(prediction, c);
        const float last = predicted[frames - 1];
        channel->peak = larger(channel->peak, peak_of(samples, frames));
        for (int i = 0; i < frames; i++)
            samples[i] = predicted[i] += gains[i] * (samples[i] - predicted[i]);
        channel->offset = predicted[frames - 1] - last;
    }
    if (bridge->joined_frames == bridge->join_frames) advance(bridge, 0, false);
    return frames;
}

/* Audio has come for the middle of an interpolated gap after all. The rest of the gap is taken
 * back, and what was heard of it is joined to that audio like an extrapolation. */
static void drop_pending(struct bridge *bridge)
{
    const int size = bridge->setup.history_frames;
    bridge->oldest = (bridge->oldest + size - bridge->pending_frames) % size;
    bridge->known_frames -= bridge->pending_frames;
    bridge->pending_frames = 0;
    bridge->gap_frames = bridge->longest_join_frames;
    const unsigned before = denormals_flush();
    advance(bridge, 0, true);
    denormals_restore(before);
}

void bridge_pass(struct bridge *bridge, struct planes audio, int frames)
{
    if (bridge->pending_frames > 0) drop_pending(bridge);
    if (bridge->gap_frames > 0) {
        /* A short gap strays less, and where blocks are tiny the next may be near. */
        bridge->join_frames =
            min_int(max_int(bridge->gap_frames, SHORTEST_JOIN_FRAMES), bridge->longest_join_frames);
        bridge->gap_frames = bridge->joined_frames = 0;
    }
    int done = 0;
    while (done < frames && bridge->joined_frames < bridge->join_frames) {
        const unsigned before = denormals_flush();
        done += join(bridge, planes_from(audio, done), frames - done);
        denormals_restore(before);
    }
    if (done < frames) remember(bridge, planes_from(audio, done), frames - done);
}

/* A gap in the middle of a join goes on with the prediction in hand, moved to meet the mix. */
static void break_off_join(struct bridge *bridge)
{
    for (int c = 0; c < bridge->channel_count; c++) {
        const struct channel *channel = &bridge->channels[c];
        const float ceiling = HEADROOM * channel->peak;
        float *ahead = planes_channel(bridge->rows, c) + bridge->setup.history_frames;
        for (int i = bridge->used_frames; i < bridge->ahead_frames; i++)
            ahead[i] = (float)clamp(ahead[i] + channel->offset, -ceiling, ceiling);
    }
}

static struct interpolation_plan plan_gap(const struct bridge *bridge, int gap_frames,
                                          int after_frames)
{
    const int size = bridge->setup.history_frames;
    if (!bridge->workspace || bridge->pending_frames > 0 ||
        gap_frames > size / 16 * LONGEST_INTERPOLATION_SIXTEENTHS)
        return (struct interpolation_plan){0};
    const struct gap_extent at_hand = {
        .before_frames = min_int(bridge->known_frames + bridge->used_frames, size),
        .gap_frames = gap_frames,
        .after_frames = min_int(after_frames, CONCEAL_AFTER_SAMPLES / bridge->channel_count),
    };
    /* It may go beyond its share by what extrapolating so long a gap would take. */
    const double most_cost =
        lesser(conceal_workspace_share(bridge->workspace, bridge->channel_count) +
                   EXTRAPOLATION_COST * gap_frames,
               bridge->workspace->work_left / bridge->channel_count);
    return interpolator_plan(at_hand, bridge->rate_hz, most_cost);
}

int bridge_frames_wanted(const struct bridge *bridge, int gap_frames)
{
    return plan_gap(bridge, gap_frames, INTERPOLATOR_MAX_AFTER_FRAMES).used.after_frames;
}

bool bridge_interpolate(struct bridge *bridge, int gap_frames, struct planes after,
                        int after_frames)
{
    const struct interpolation_plan plan = plan_gap(bridge, gap_frames, after_frames);
    if (plan.order == 0) return false;
    conceal_workspace_spend(bridge->workspace, bridge->channel_count * plan.cost);
    const int size = bridge->setup.history_frames;
    const unsigned before = denormals_flush();
    count(bridge, &bridge->known_frames, bridge->used_frames);
    for (int c = 0; c < bridge->channel_count; c++) {
        struct channel *channel = &bridge->channels[c];
        float *row = planes_channel(bridge->rows, c);
        const float *later = planes_channel(after, c);
        move(row, row + bridge->used_frames, size);
        take_stock(bridge, channel, row);
        channel->peak = larger(channel->peak, peak_of(later, plan.used.after_frames));
        move(row,
             interpolator_run(&bridge->workspace->interpolator, &plan, row + size, later,
                              HEADROOM * channel->peak),
             gap_frames);
    }
    denormals_restore(before);
    bridge->oldest = bridge->pending_frames = gap_frames;
    bridge->ahead_frames = bridge->used_frames = bridge->fresh_frames = 0;
    bridge->gap_frames = bridge->join_frames = bridge->joined_frames = 0;
    count(bridge, &bridge->known_frames, gap_frames);
    count(bridge, &bridge->unfitted_frames, gap_frames);
    return true;
}

/* Returns the frames done. They lie at the start of the rows, up to the oldest of the ring. */
static int take_pending(struct bridge *bridge, struct planes gap, int frames)
{
    frames = min_int(frames, bridge->pending_frames);
    if (frames > 0)
        planes_copy(gap, planes_from(bridge->rows, bridge->oldest - bridge->pending_frames),
                    bridge->channel_count, frames);
    bridge->pending_frames -= frames;
    return frames;
}

void bridge_fill(struct bridge *bridge, struct planes gap, int frames)
{
    const unsigned before = denormals_flush();
    for (int done = take_pending(bridge, gap, frames), piece = 0; done < frames; done += piece) {
        const bool starts_gap = bridge->gap_frames == 0;
        if (starts_gap) break_off_join(bridge);
        piece = frames - done;
        const struct planes prediction = take_prediction(bridge, &piece, starts_gap);
        planes_copy(planes_from(gap, done), prediction, bridge->channel_count, piece);
        count(bridge, &bridge->gap_frames, piece);
    }
    denormals_restore(before);
}
