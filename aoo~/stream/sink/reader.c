#include "stream/sink/reader.h"

#include "base/numbers.h"
#include "stream/sink/gap_lookahead.h"

#include <stdlib.h>

static const float SILENCE = 1e-7F;

/* Measured for one channel, in the unit of dsp/conceal/workspace.h. It is mostly a search for the
 * pitch, whatever the size of the block. */
static const double OPUS_CONCEAL_COST = 7e5;

static size_t early_bytes(const struct format *format)
{
    const size_t samples = (size_t)format->channels * (size_t)format->block_frames;
    return format->codec == CODEC_OPUS ? samples * sizeof(float) : 0;
}

/* The other codecs conceal by themselves. */
static bool needs_predictor(const struct format *format, bool predicts)
{
    return predicts && format->codec == CODEC_PCM;
}

size_t reader_memory_bytes(const struct format *format, const struct resample_filter *filter,
                           bool predicts)
{
    return decoder_memory_bytes(format) + early_bytes(format) +
           concealer_memory_bytes(format->channels, format->rate_hz,
                                  needs_predictor(format, predicts)) +
           resampler_memory_bytes(filter, format->channels, format->block_frames);
}

bool reader_init(struct reader *reader, const struct format *format, int64_t first_seq,
                 const struct resample_filter *filter, bool predicts)
{
    *reader = (struct reader){
        .format = *format,
        .first_seq = first_seq,
        .predicts = predicts,
        .lookahead_frames = resample_filter_lookahead_frames(filter),
        .decoder = decoder_create(format),
        .concealer =
            concealer_create(format->channels, format->rate_hz, needs_predictor(format, predicts)),
        .resampler = resampler_create(filter, format->channels, format->block_frames),
        .early = {early_bytes(format) ? malloc(early_bytes(format)) : NULL,
                  (size_t)format->block_frames},
        .decoder_seq = INT64_MIN,
        .last_played_seq = -1,
    };
    return reader->decoder && reader->concealer && reader->resampler &&
           (reader->early.samples || !early_bytes(format));
}

void reader_release(struct reader *reader)
{
    decoder_destroy(reader->decoder);
    free(reader->early.samples);
    concealer_destroy(reader->concealer);
    if (reader->resampler) resampler_destroy(reader->resampler);
    block_ring_destroy(reader->ring);
}

void reader_attach(struct reader *reader, struct tick_budget *budget)
{
    reader->budget = budget;
    concealer_attach(reader->concealer, &budget->concealment);
}

static int64_t block_at(const struct reader *reader, double position)
{
    return floor_int64(position / reader->format.block_frames);
}

bool reader_find_audio(struct reader *reader, double from, double to)
{
    const int64_t last =
        min_int64(block_at(reader, to + reader->lookahead_frames), block_ring_newest(reader->ring));
    for (int64_t seq = max_int64(block_at(reader, from), reader->first_seq); seq <= last; seq++) {
        const struct assembly *block = block_ring_borrow(reader->ring, seq);
        if (!block) continue;
        reader->onset = block->onset;
        block_ring_return(reader->ring, seq);
        return true;
    }
    return false;
}

void reader_seek(struct reader *reader, double position, bool fade_in)
{
    reader->missing_blocks = 0;
    reader->concealed_frame = -1;
    reader->is_warm = false;
    if (reader_can_skip_to(reader, position)) {
        const double frames = position - reader_position(reader);
        resampler_skip(reader->resampler, frames);
        reader->frames_in_hand -= frames;
        return;
    }
    reader->next_seq = reader_first_block(reader, position);
    const double offset = position - (double)(reader->next_seq * reader->format.block_frames);
    reader->frames_in_hand = -offset;
    reader->has_early = false;
    reader->is_in_place = true;
    resampler_reset(reader->resampler, offset);
    concealer_reset(reader->concealer, fade_in && reader->next_seq <= reader->first_seq);
}

static struct block_ring *ring_with(const struct reader *reader, int64_t seq)
{
    const bool is_later = reader->later_ring && !block_ring_has(reader->ring, seq);
    return is_later ? reader->later_ring : reader->ring;
}

static void count_played(struct reader *reader, int64_t seq)
{
    if (reader->last_played_seq >= 0)
        reader->counts.dropped += max_int64(seq - reader->last_played_seq - 1, 0);
    reader->counts.played++;
    reader->last_played_seq = seq;
    reader->missing_blocks = 0;
}

static bool decode_block(struct reader *reader, const struct assembly *block, struct planes audio)
{
    if (!reader->has_early) return reader_decode_block(reader, block, audio);
    planes_copy(audio, reader->early, reader->format.channels, reader->format.block_frames);
    return true;
}

static bool ends_in_silence(const struct format *format, struct planes audio)
{
    for (int c = 0; c < format->channels; c++)
        for (int i = max_int(format->block_frames - SILENT_END_FRAMES, 0); i < format->block_frames;
             i++)
            if (fabsf(planes_channel(audio, c)[i]) > SILENCE) return false;
    return format->block_frames >= SILENT_END_FRAMES;
}

static bool decode(struct reader *reader, int64_t seq, struct planes audio)
{
    struct block_ring *ring = ring_with(reader, seq);
    const struct assembly *block = block_ring_borrow(ring, seq);
    if (!block) {
        block_ring_note_missed(reader->ring, seq);
        reader->missing_blocks++;
        return false;
    }
    const bool is_empty = block->total_bytes == 0 && reader->format.codec != CODEC_NULL;
    const bool is_decoded = !is_empty && decode_block(reader, block, audio);
    reader->onset = block->onset;
    block_ring_return(ring, seq);
    reader->counts.empty += is_empty;
    if (is_decoded) reader->has_fallen_silent = ends_in_silence(&reader->format, audio);
    if (is_decoded || is_empty) count_played(reader, seq);
    return is_decoded;
}

void reader_work_ahead(struct reader *reader, const struct schedule *schedule, double share)
{
    const int frames = reader->format.block_frames;
    if (!reader->early.samples || reader->has_early ||
        reader->next_seq * frames >= schedule->end_frame ||
        reader->frames_in_hand - reader->lookahead_frames >
            RESAMPLER_MAX_READ_FRAMES + share * (frames - RESAMPLER_MAX_READ_FRAMES))
        return;
    struct block_ring *ring = ring_with(reader, reader->next_seq);
    const struct assembly *block = block_ring_borrow(ring, reader->next_seq);
    if (!block) return;
    reader->has_early = block->total_bytes > 0 && decode_block(reader, block, reader->early);
    reader->decoder_seq = reader->next_seq + reader->has_early;
    block_ring_return(ring, reader->next_seq);
}

static void fill_with_silence(struct reader *reader, struct planes audio)
{
    planes_clear(audio, reader->format.channels, reader->format.block_frames);
    if (reader->missing_blocks <= 1) concealer_reset(reader->concealer, true);
}

/* When too many streams lose a block in one tick, the last ones glide to rest instead. */
static bool conceal_by_codec(struct reader *reader, struct planes audio)
{
    struct conceal_workspace *workspace = &reader->budget->concealment;
    if (reader->format.codec != CODEC_OPUS) return decoder_conceal(reader->decoder, audio);
    if (workspace->work_left <= 0) return false;
    conceal_workspace_spend(workspace, OPUS_CONCEAL_COST * reader->format.channels);
    return decoder_conceal(reader->decoder, audio);
}

static void fill_gap(struct reader *reader, struct planes audio, int64_t seq)
{
    if (needs_predictor(&reader->format, reader->predicts)) gap_look_ahead(reader, seq, audio);
    concealer_fill(reader->concealer, audio, reader->format.block_frames);
}

static void conceal(struct reader *reader, struct planes audio, int64_t seq,
                    const struct schedule *schedule)
{
    const int frames = reader->format.block_frames;
    if (reader->predicts && conceal_by_codec(reader, audio))
        concealer_pass(reader->concealer, audio, frames);
    else if (reader->has_fallen_silent)
        fill_with_silence(reader, audio);
    else
        fill_gap(reader, audio, seq);
    reader->concealed_frame = seq * frames;
    const int64_t frames_to_end = schedule->end_frame - reader->concealed_frame;
    if (!schedule->is_cut && frames_to_end > 0 && frames_to_end < frames)
        planes_clear(planes_from(audio, (int)frames_to_end), reader->format.channels,
                     frames - (int)frames_to_end);
}

static void fetch_block(struct reader *reader, const struct schedule *schedule)
{
    const int frames = reader->format.block_frames;
    const int64_t seq = reader->next_seq++;
    const struct planes audio = resampler_append(reader->resampler, frames);
    reader->frames_in_hand += frames;

    const bool is_past_end =
        seq * frames >= schedule->end_frame && !reader_has_overshot(reader, schedule);
    if (seq < reader->first_seq || (is_past_end && !schedule->is_cut))
        planes_clear(audio, reader->format.channels, frames);
    else if (is_past_end)
        concealer_fade_out(reader->concealer, audio, frames);
    else if (decode(reader, seq, audio))
        concealer_pass(reader->concealer, audio, frames);
    else
        conceal(reader, audio, seq, schedule);
    reader->has_early = false;
    reader->decoder_seq = reader->next_seq;
}

void reader_read(struct reader *reader, const struct schedule *schedule, struct planes output,
                 int frames, double step)
{
    while (resampler_readable(reader->resampler, step) < frames) fetch_block(reader, schedule);
    resampler_read(reader->resampler, output, frames, step);
    reader->frames_in_hand -= frames * step;
}
