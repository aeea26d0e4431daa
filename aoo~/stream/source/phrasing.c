#include "stream/source/phrasing.h"

#include "base/numbers.h"
#include "dsp/ramp.h"
#include "stream/source/delivery.h"

#include <stdlib.h>

static const double CEASED_SECONDS = 0.5;
static const double LONGEST_NAP_SECONDS = 0.02;
static const double MIN_LINGER_SECONDS = 1;

enum {
    MAX_MARKS = 1 << 16, /* they pile up only while no audio runs */
    MAX_STREAMS = 1024,
    LEAD_IN_FADE_FRAMES = 16,
    /* The draft's seq must not wrap, so a stream hands over to a new one well before. */
    LAST_SEQ = INT32_MAX - (1 << 20),
};

void phrasing_release(struct phrasing *phrasing)
{
    for (struct outflow *outflow = phrasing->newest, *older; outflow; outflow = older) {
        older = outflow->older;
        outflow_destroy(outflow);
    }
    fifo_free_all(&phrasing->marks);
    free(phrasing->start);
    free(phrasing->previous_samples);
}

bool phrasing_is_idle(const struct phrasing *phrasing)
{
    for (const struct outflow *outflow = phrasing->newest; outflow; outflow = outflow->older)
        if (outflow_is_capturing(outflow)) return false;
    return true;
}

int64_t phrasing_next_frame(const struct phrasing *phrasing)
{
    if (phrasing->marks.first || (phrasing->current && phrasing->wants_restart)) return 0;
    int spare = (int)(LONGEST_NAP_SECONDS * phrasing->previous.rate_hz);
    for (const struct outflow *outflow = phrasing->newest; outflow; outflow = outflow->older)
        if (outflow_is_capturing(outflow))
            spare = min_int(spare, packer_frames_to_spare(&outflow->packer));
    return chunk_end_frame(&phrasing->previous) + spare;
}

int64_t phrasing_rest_frame(const struct phrasing *phrasing)
{
    return phrasing->current ? INT64_MAX : chunk_end_frame(&phrasing->previous);
}

static void open_stream(struct phrasing *phrasing, const struct chunk *chunk, int64_t frame,
                        int fade_in_frames, bool follows_on)
{
    const struct outflow_plan plan = {
        .serial = ++phrasing->stream_count,
        .format = phrasing->format,
        .span = {frame, fade_in_frames, INT64_MAX, INT64_MAX, 0},
        .follows_on = follows_on,
        .metadata = phrasing->start->mark.content,
    };
    phrasing->wants_restart = false;
    phrasing->last_loud_frame = max_int64(phrasing->last_loud_frame, frame);
    phrasing->current = outflow_create(phrasing->station, &plan, chunk);
    if (!phrasing->current) return;
    phrasing->current->older = phrasing->newest;
    phrasing->newest = phrasing->current;
}

static void end_streams(struct phrasing *phrasing, int64_t frame)
{
    for (struct outflow *outflow = phrasing->newest; outflow; outflow = outflow->older)
        if (outflow_is_capturing(outflow)) outflow_end(outflow, frame, 0);
    phrasing->current = NULL;
}

static void cut_streams(struct phrasing *phrasing)
{
    for (struct outflow *outflow = phrasing->newest; outflow; outflow = outflow->older)
        if (outflow_is_capturing(outflow)) outflow_cut(outflow);
    phrasing->current = NULL;
    phrasing->has_previous_audio = false;
}

static bool is_fading_in(const struct outflow *outflow, int64_t frame)
{
    return frame < outflow->packer.span.first + outflow->packer.span.fade_in_frames;
}

/* The old stream and the new one add up to the input: by a cross-fade, which also hides the seam
 * between two codecs, or by a plain joint while the last cross-fade is still going. */
static void hand_over(struct phrasing *phrasing, const struct chunk *chunk, int64_t frame)
{
    const int fade = is_fading_in(phrasing->current, frame) ? 0 : fade_frames(chunk->rate_hz);
    if (fade > 0)
        outflow_end(phrasing->current, frame, fade);
    else
        end_streams(phrasing, frame);
    open_stream(phrasing, chunk, frame, fade, true);
}

/* Begins a chunk early, so that the quiet start of an attack is kept. */
static void open_gate(struct phrasing *phrasing, const struct chunk *chunk)
{
    const struct chunk *previous = &phrasing->previous;
    const int64_t earliest = max_int64(phrasing->start->mark.frame,
                                       phrasing->newest ? phrasing->newest->packer.span.end : 0);
    if (!phrasing->has_previous_audio || earliest > previous->first_frame) {
        open_stream(phrasing, chunk, max_int64(earliest, chunk->first_frame), 0, false);
        return;
    }
    const int fade = min_int(LEAD_IN_FADE_FRAMES, previous->frames);
    open_stream(phrasing, previous, previous->first_frame, fade, false);
    if (phrasing->current) outflow_feed(phrasing->current, previous);
}

static struct source_command *next_mark(struct phrasing *phrasing)
{
    phrasing->mark_count--;
    phrasing->marks_done++;
    return (struct source_command *)fifo_pop(&phrasing->marks);
}

/* Keeps a start mark, and frees any other. */
static void remember(struct phrasing *phrasing, struct source_command *mark)
{
    if (mark->kind != SOURCE_CUE) {
        free(phrasing->start);
        phrasing->start = mark->kind == SOURCE_START ? mark : NULL;
    }
    if (mark->kind != SOURCE_START) free(mark);
}

void phrasing_add_mark(struct phrasing *phrasing, struct source_command *mark)
{
    fifo_push(&phrasing->marks, &mark->link);
    if (++phrasing->mark_count <= MAX_MARKS) return;
    cut_streams(phrasing);
    remember(phrasing, next_mark(phrasing));
}

static void send_cue(struct phrasing *phrasing, const struct chunk *chunk, int64_t frame,
                     const struct source_command *mark)
{
    if (!phrasing->current && phrasing->start) open_gate(phrasing, chunk);
    if (!phrasing->current) return;
    phrasing->last_loud_frame = chunk_end_frame(chunk);
    outflow_add_cue(phrasing->current, chunk_position_of(chunk, frame), mark->mark.channel,
                    &mark->mark.content);
}

/* A start with another start or a stop at the same frame would make a stream of nothing. */
static bool is_void_start(const struct phrasing *phrasing, const struct chunk *chunk, int64_t frame)
{
    const struct source_command *next = (const struct source_command *)phrasing->marks.first;
    return next && next->kind != SOURCE_CUE &&
           max_int64(next->mark.frame, chunk->first_frame) <= frame;
}

static void apply_marks(struct phrasing *phrasing, const struct chunk *chunk, bool is_loud_now)
{
    for (const struct source_command *due;
         (due = (const struct source_command *)phrasing->marks.first) &&
         due->mark.frame < chunk_end_frame(chunk);) {
        struct source_command *mark = next_mark(phrasing);
        const enum source_command_kind kind = mark->kind;
        const int64_t frame = max_int64(mark->mark.frame, chunk->first_frame);
        if (kind == SOURCE_CUE) send_cue(phrasing, chunk, frame, mark);
        remember(phrasing, mark);
        if (kind == SOURCE_STOP) end_streams(phrasing, frame);
        if (kind != SOURCE_START || is_void_start(phrasing, chunk, frame)) continue;
        if (phrasing->current)
            hand_over(phrasing, chunk, frame);
        else if (is_loud_now)
            open_stream(phrasing, chunk, frame, 0, false);
    }
}

/* A stream that takes up a sound in its middle fades in. */
static void resume(struct phrasing *phrasing, const struct chunk *chunk)
{
    if (phrasing->station->settings.gated && phrasing->has_previous_audio)
        open_gate(phrasing, chunk);
    else
        open_stream(phrasing, chunk, chunk->first_frame, fade_frames(chunk->rate_hz), false);
}

static void close_gate_if_quiet(struct phrasing *phrasing, const struct chunk *chunk)
{
    const double hold_frames = phrasing->station->settings.gate_hold_ms / 1e3 * chunk->rate_hz;
    if ((double)(chunk->first_frame - phrasing->last_loud_frame) < hold_frames ||
        phrasing->last_loud_frame > chunk->first_frame)
        return;
    outflow_end(phrasing->current, chunk->first_frame, chunk->frames);
    phrasing->current = NULL;
}

static void restart_if_wanted(struct phrasing *phrasing, const struct chunk *chunk)
{
    const struct outflow *current = phrasing->current;
    const bool is_worn_out = max_int(current->next_seq, current->extent.cues) > LAST_SEQ;
    if ((phrasing->wants_restart || is_worn_out) && !is_fading_in(current, chunk->first_frame) &&
        current->packer.span.first < chunk->first_frame)
        hand_over(phrasing, chunk, chunk->first_frame);
}

/* Oldest first, so that a sink which plays one stream at a time gets all it can of each. */
static void feed_streams(struct phrasing *phrasing, const struct chunk *chunk)
{
    struct outflow *capturing[MAX_STREAMS];
    int count = 0;
    for (struct outflow *outflow = phrasing->newest; outflow; outflow = outflow->older)
        if (outflow_is_capturing(outflow) && count < MAX_STREAMS) capturing[count++] = outflow;
    while (count > 0) outflow_feed(capturing[--count], chunk);
}

static void keep_as_previous(struct phrasing *phrasing, const struct chunk *chunk)
{
    const bool keeps_audio = phrasing->station->settings.gated;
    if (keeps_audio && !phrasing->previous_samples)
        phrasing->previous_samples = malloc(sizeof(float) * MAX_CHANNELS * CHUNK_FRAMES);
    phrasing->previous = *chunk;
    phrasing->previous.audio = (struct planes){phrasing->previous_samples, CHUNK_FRAMES};
    phrasing->previous_at = phrasing->station->now.seconds;
    phrasing->has_previous_audio = keeps_audio && phrasing->previous_samples;
    if (phrasing->has_previous_audio)
        planes_copy(phrasing->previous.audio, chunk->audio, chunk->channels, chunk->frames);
}

static bool follows_previous(const struct phrasing *phrasing, const struct chunk *chunk)
{
    const struct chunk *previous = &phrasing->previous;
    return chunk->rate_hz == previous->rate_hz && chunk->first_frame == chunk_end_frame(previous) &&
           fabs(chunk->position - chunk_position_of(previous, chunk->first_frame)) < 1e-6;
}

void phrasing_feed(struct phrasing *phrasing, const struct chunk *chunk)
{
    if (!follows_previous(phrasing, chunk)) cut_streams(phrasing);
    const bool is_loud_now = chunk_is_loud(chunk, phrasing->format.channels);
    if (is_loud_now && phrasing->start && !phrasing->current) resume(phrasing, chunk);
    apply_marks(phrasing, chunk, is_loud_now);
    if (is_loud_now) phrasing->last_loud_frame = chunk_end_frame(chunk);
    if (phrasing->current) close_gate_if_quiet(phrasing, chunk);
    if (phrasing->current) restart_if_wanted(phrasing, chunk);
    feed_streams(phrasing, chunk);
    keep_as_previous(phrasing, chunk);
}

double phrasing_service(struct phrasing *phrasing)
{
    const double now = phrasing->station->now.seconds;
    const double ceased_at =
        phrasing->previous_at + phrasing->previous.burst_seconds + CEASED_SECONDS;
    if (now >= ceased_at) cut_streams(phrasing);

    const double linger = greater(outflow_history_seconds(phrasing->station), MIN_LINGER_SECONDS);
    double due = INFINITY;
    int count = 0;
    for (struct outflow **place = &phrasing->newest, *outflow; (outflow = *place);) {
        const bool is_capturing = outflow_is_capturing(outflow);
        const double over_at = is_capturing ? ceased_at : outflow->finished_at + linger;
        if (!is_capturing && (now >= over_at || count >= MAX_STREAMS)) {
            *place = outflow->older;
            outflow_destroy(outflow);
            continue;
        }
        due = lesser(due, lesser(over_at, deliver_extent_again(outflow)));
        count++;
        place = &outflow->older;
    }
    return due;
}
