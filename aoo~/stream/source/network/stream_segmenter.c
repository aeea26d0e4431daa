#include "stream/source/network/stream_segmenter.h"

#include "base/numbers.h"
#include "dsp/ramp.h"
#include "stream/source/network/fanout.h"
#include "stream/source/network/stream_encoder.h"

#include <stdlib.h>

/* Without a chunk for this long, beyond the card's bursts, the host has stopped computing audio. */
static const double NO_INPUT_SECONDS = 0.5;

/* The same for a host that catches up after a stall. No sink waits longer. */
static const double NO_LATE_INPUT_SECONDS = 10;

/* The network thread is woken at least this often during a long block or behind a closed gate. It
 * is well within the capture queue's length. */
static const double LONGEST_SLEEP_SECONDS = 0.02;

/* A finished stream is kept at least this long, to repeat its extent and to answer for its format.
 */
static const double MIN_LINGER_SECONDS = 1;

/* Positions that differ by less are the same but for rounding: it is under a frame at any rate. */
static const double POSITION_TOLERANCE_SECONDS = 1e-6;

enum {
    MAX_TIMED_COMMANDS = 1 << 16, /* they pile up only while no audio runs */
    MAX_STREAMS = 1024,           /* bounds the memory that very short notes can take */
    LEAD_IN_FADE_FRAMES = 16,     /* at the start of the chunk before an attack */
    /* The draft's seq must not wrap, so a stream hands over to a new one well before. */
    LAST_SEQ = INT32_MAX - (1 << 20),
};

void stream_segmenter_release(struct stream_segmenter *segmenter)
{
    for (struct send_stream *stream = segmenter->newest, *older; stream; stream = older) {
        older = stream->older;
        send_stream_destroy(segmenter->context, stream);
    }
    fifo_free_all(&segmenter->timed_commands);
    free(segmenter->start);
    free(segmenter->previous_samples);
}

bool stream_segmenter_is_idle(const struct stream_segmenter *segmenter)
{
    for (const struct send_stream *stream = segmenter->newest; stream; stream = stream->older)
        if (send_stream_is_encoding(stream)) return false;
    return true;
}

int64_t stream_segmenter_wake_frame(const struct stream_segmenter *segmenter)
{
    if (segmenter->timed_commands.first || (segmenter->current && segmenter->wants_restart))
        return 0;
    int spare = (int)(LONGEST_SLEEP_SECONDS * segmenter->previous.rate_hz);
    for (const struct send_stream *stream = segmenter->newest; stream; stream = stream->older)
        if (send_stream_is_encoding(stream))
            spare = min_int(spare, block_builder_frames_needed(&stream->builder));
    return chunk_end_frame(&segmenter->previous) + spare;
}

int64_t stream_segmenter_gate_wake_frame(const struct stream_segmenter *segmenter)
{
    return segmenter->current ? INT64_MAX : chunk_end_frame(&segmenter->previous);
}

static void open_stream(struct stream_segmenter *segmenter, const struct chunk *chunk,
                        int64_t frame, int fade_in_frames, bool follows_on)
{
    const struct send_stream_plan plan = {
        .serial = ++segmenter->stream_count,
        .format = segmenter->format,
        .span = {frame, fade_in_frames, INT64_MAX, INT64_MAX, 0},
        .follows_on = follows_on,
        .metadata = segmenter->start->timed.content,
    };
    segmenter->wants_restart = false;
    segmenter->last_loud_frame = max_int64(segmenter->last_loud_frame, frame);
    segmenter->current = stream_encoder_begin(segmenter->context, &plan, chunk);
    if (!segmenter->current) return;
    segmenter->current->older = segmenter->newest;
    segmenter->newest = segmenter->current;
}

static void end_streams(struct stream_segmenter *segmenter, int64_t frame)
{
    for (struct send_stream *stream = segmenter->newest; stream; stream = stream->older)
        if (send_stream_is_encoding(stream))
            stream_encoder_end(segmenter->context, stream, frame, 0);
    segmenter->current = NULL;
}

static void cut_streams(struct stream_segmenter *segmenter)
{
    for (struct send_stream *stream = segmenter->newest; stream; stream = stream->older)
        if (send_stream_is_encoding(stream)) stream_encoder_cut(segmenter->context, stream);
    segmenter->current = NULL;
    segmenter->has_previous_audio = false;
}

static bool is_fading_in(const struct send_stream *stream, int64_t frame)
{
    return frame < stream->builder.span.first + stream->builder.span.fade_in_frames;
}

/* Replaces the current stream so that the old and the new one add up to the input. They cross-fade,
 * which also hides the seam between two codecs. While the last cross-fade is still going, they are
 * joined without one. */
static void hand_over(struct stream_segmenter *segmenter, const struct chunk *chunk, int64_t frame)
{
    const int fade = is_fading_in(segmenter->current, frame) ? 0 : fade_frames(chunk->rate_hz);
    if (fade > 0)
        stream_encoder_end(segmenter->context, segmenter->current, frame, fade);
    else
        end_streams(segmenter, frame);
    open_stream(segmenter, chunk, frame, fade, true);
}

/* Begins a chunk early, so that the quiet start of an attack is kept. */
static void open_gate(struct stream_segmenter *segmenter, const struct chunk *chunk)
{
    const struct chunk *previous = &segmenter->previous;
    const int64_t earliest = max_int64(segmenter->start->timed.frame,
                                       segmenter->newest ? segmenter->newest->builder.span.end : 0);
    if (!segmenter->has_previous_audio || earliest > previous->first_frame) {
        open_stream(segmenter, chunk, max_int64(earliest, chunk->first_frame), 0, false);
        return;
    }
    const int fade = min_int(LEAD_IN_FADE_FRAMES, previous->frames);
    open_stream(segmenter, previous, previous->first_frame, fade, false);
    if (segmenter->current) stream_encoder_feed(segmenter->context, segmenter->current, previous);
}

static struct source_command *next_timed_command(struct stream_segmenter *segmenter)
{
    segmenter->timed_count--;
    segmenter->timed_done++;
    return (struct source_command *)fifo_pop(&segmenter->timed_commands);
}

/* Takes over the command. A start is kept, for its metadata, until the next start or stop. */
static void update_started(struct stream_segmenter *segmenter, struct source_command *timed)
{
    if (timed->kind != SOURCE_CUE) {
        free(segmenter->start);
        segmenter->start = timed->kind == SOURCE_START ? timed : NULL;
    }
    if (timed->kind != SOURCE_START) free(timed);
}

void stream_segmenter_add_command(struct stream_segmenter *segmenter, struct source_command *timed)
{
    fifo_push(&segmenter->timed_commands, &timed->link);
    if (++segmenter->timed_count <= MAX_TIMED_COMMANDS) return;
    cut_streams(segmenter);
    update_started(segmenter, next_timed_command(segmenter));
}

static void send_cue(struct stream_segmenter *segmenter, const struct chunk *chunk, int64_t frame,
                     const struct source_command *timed)
{
    if (!segmenter->current && segmenter->start) open_gate(segmenter, chunk);
    if (!segmenter->current) return;
    segmenter->last_loud_frame = chunk_end_frame(chunk);
    stream_encoder_add_cue(segmenter->context, segmenter->current, chunk_position_of(chunk, frame),
                           timed->timed.channel, &timed->timed.content);
}

/* A start with another start or a stop at the same frame would make an empty stream. */
static bool is_void_start(const struct stream_segmenter *segmenter, const struct chunk *chunk,
                          int64_t frame)
{
    const struct source_command *next =
        (const struct source_command *)segmenter->timed_commands.first;
    return next && next->kind != SOURCE_CUE &&
           max_int64(next->timed.frame, chunk->first_frame) <= frame;
}

static void apply_timed_commands(struct stream_segmenter *segmenter, const struct chunk *chunk,
                                 bool is_loud_now)
{
    for (const struct source_command *due;
         (due = (const struct source_command *)segmenter->timed_commands.first) &&
         due->timed.frame < chunk_end_frame(chunk);) {
        struct source_command *timed = next_timed_command(segmenter);
        const enum source_command_kind kind = timed->kind;
        const int64_t frame = max_int64(timed->timed.frame, chunk->first_frame);
        if (kind == SOURCE_CUE) send_cue(segmenter, chunk, frame, timed);
        update_started(segmenter, timed);
        if (kind == SOURCE_STOP) end_streams(segmenter, frame);
        if (kind != SOURCE_START || is_void_start(segmenter, chunk, frame)) continue;
        if (segmenter->current)
            hand_over(segmenter, chunk, frame);
        else if (is_loud_now)
            open_stream(segmenter, chunk, frame, 0, false);
    }
}

/* Begins a stream after a gap or a closed gate. After a gap it fades in, in the middle of a sound.
 */
static void resume(struct stream_segmenter *segmenter, const struct chunk *chunk)
{
    if (segmenter->context->settings.gated && segmenter->has_previous_audio)
        open_gate(segmenter, chunk);
    else
        open_stream(segmenter, chunk, chunk->first_frame, fade_frames(chunk->rate_hz), false);
}

static void close_gate_if_quiet(struct stream_segmenter *segmenter, const struct chunk *chunk)
{
    const double hold_frames = segmenter->context->settings.gate_hold_ms / 1e3 * chunk->rate_hz;
    if ((double)(chunk->first_frame - segmenter->last_loud_frame) < hold_frames ||
        segmenter->last_loud_frame > chunk->first_frame)
        return;
    stream_encoder_end(segmenter->context, segmenter->current, chunk->first_frame, chunk->frames);
    segmenter->current = NULL;
}

static void restart_if_wanted(struct stream_segmenter *segmenter, const struct chunk *chunk)
{
    const struct send_stream *current = segmenter->current;
    const bool is_out_of_seqs = max_int(current->next_seq, current->extent.cues) > LAST_SEQ;
    if ((segmenter->wants_restart || is_out_of_seqs) &&
        !is_fading_in(current, chunk->first_frame) &&
        current->builder.span.first < chunk->first_frame)
        hand_over(segmenter, chunk, chunk->first_frame);
}

/* Oldest first, so that a sink which plays one stream at a time gets all it can of each. */
static void feed_streams(struct stream_segmenter *segmenter, const struct chunk *chunk)
{
    struct send_stream *encoding[MAX_STREAMS];
    int count = 0;
    for (struct send_stream *stream = segmenter->newest; stream; stream = stream->older)
        if (send_stream_is_encoding(stream) && count < MAX_STREAMS) encoding[count++] = stream;
    while (count > 0) stream_encoder_feed(segmenter->context, encoding[--count], chunk);
}

static void keep_as_previous(struct stream_segmenter *segmenter, const struct chunk *chunk)
{
    const bool keeps_audio = segmenter->context->settings.gated;
    if (keeps_audio && !segmenter->previous_samples)
        segmenter->previous_samples = malloc(sizeof(float) * MAX_CHANNELS * CHUNK_FRAMES);
    segmenter->previous = *chunk;
    segmenter->previous.audio = (struct planes){segmenter->previous_samples, CHUNK_FRAMES};
    segmenter->previous_at = segmenter->context->now.seconds;
    segmenter->has_previous_audio = keeps_audio && segmenter->previous_samples;
    if (segmenter->has_previous_audio)
        planes_copy(segmenter->previous.audio, chunk->audio, chunk->channels, chunk->frames);
}

static bool follows_previous(const struct stream_segmenter *segmenter, const struct chunk *chunk)
{
    const struct chunk *previous = &segmenter->previous;
    return chunk->rate_hz == previous->rate_hz && chunk->first_frame == chunk_end_frame(previous) &&
           fabs(chunk->position - chunk_position_of(previous, chunk->first_frame)) <
               POSITION_TOLERANCE_SECONDS;
}

void stream_segmenter_feed(struct stream_segmenter *segmenter, const struct chunk *chunk)
{
    if (!follows_previous(segmenter, chunk)) cut_streams(segmenter);
    const bool is_loud_now = chunk_is_loud(chunk, segmenter->format.channels);
    if (is_loud_now && segmenter->start && !segmenter->current) resume(segmenter, chunk);
    apply_timed_commands(segmenter, chunk, is_loud_now);
    if (is_loud_now) segmenter->last_loud_frame = chunk_end_frame(chunk);
    if (segmenter->current) close_gate_if_quiet(segmenter, chunk);
    if (segmenter->current) restart_if_wanted(segmenter, chunk);
    feed_streams(segmenter, chunk);
    keep_as_previous(segmenter, chunk);
}

double stream_segmenter_service(struct stream_segmenter *segmenter)
{
    const double now = segmenter->context->now.seconds;
    const double patience = segmenter->input_may_be_late ? NO_LATE_INPUT_SECONDS : NO_INPUT_SECONDS;
    const double input_timeout_at =
        segmenter->previous_at + segmenter->previous.burst_seconds + patience;
    if (now >= input_timeout_at) cut_streams(segmenter);

    const double linger =
        greater(send_stream_history_seconds(segmenter->context), MIN_LINGER_SECONDS);
    double due = INFINITY;
    int count = 0;
    for (struct send_stream **place = &segmenter->newest, *stream; (stream = *place);) {
        const bool is_encoding = send_stream_is_encoding(stream);
        const double over_at = is_encoding ? input_timeout_at : stream->finished_at + linger;
        if (!is_encoding && (now >= over_at || count >= MAX_STREAMS)) {
            *place = stream->older;
            send_stream_destroy(segmenter->context, stream);
            continue;
        }
        due = lesser(due, lesser(over_at, fanout_repeat_extent(segmenter->context, stream)));
        count++;
        place = &stream->older;
    }
    return due;
}
