#include "stream/sink/audio/block_reader.h"

#include "base/numbers.h"
#include "stream/sink/audio/gap_lookahead.h"

/* -140 dB: below the smallest step of 24-bit audio. */
static const float SILENCE = 1e-7F;

void block_reader_init(struct block_reader *reader, const struct shared_player *shared,
                       struct tick_budget *budget)
{
    const struct player_config *config = &shared->config;
    *reader = (struct block_reader){
        .format = config->description.format,
        .codec = codec_traits_of(&config->description.format),
        .first_seq = config->description.first_seq,
        .lookahead_frames = shared->lookahead_frames,
        .conceals = config->conceals,
        .uses_predictor = player_config_uses_predictor(config),
        .ring = shared->ring,
        .decoder = shared->chain.decoder,
        .concealer = shared->chain.concealer,
        .resampler = shared->chain.resampler,
        .budget = budget,
        .early = shared->chain.early_block,
        .decoder_seq = INT64_MIN,
    };
    concealer_attach(reader->concealer, &budget->concealment);
}

static int64_t block_at(const struct block_reader *reader, double position)
{
    return floor_int64(position / reader->format.block_frames);
}

bool block_reader_find_audio(struct block_reader *reader, double from, double to)
{
    const int64_t last =
        min_int64(block_at(reader, to + reader->lookahead_frames), block_ring_newest(reader->ring));
    for (int64_t seq = max_int64(block_at(reader, from), reader->first_seq); seq <= last; seq++) {
        const struct fragment_buffer *block = block_ring_borrow(reader->ring, seq);
        if (!block) continue;
        reader->onset = block->onset;
        block_ring_return(reader->ring, seq);
        return true;
    }
    return false;
}

void block_reader_seek(struct block_reader *reader, double position, bool fade_in)
{
    reader->missing_blocks = 0;
    reader->has_concealed = false;
    reader->is_warm = false;
    if (block_reader_can_skip_to(reader, position)) {
        const double frames = position - block_reader_position(reader);
        resampler_skip(reader->resampler, frames);
        reader->buffered_frames -= frames;
        return;
    }
    reader->next_seq = block_reader_first_block(reader, position);
    const double offset = position - (double)(reader->next_seq * reader->format.block_frames);
    reader->buffered_frames = -offset;
    reader->has_early = false;
    reader->is_contiguous = true;
    resampler_reset(reader->resampler, offset);
    concealer_reset(reader->concealer, fade_in && reader->next_seq <= reader->first_seq);
}

static struct block_ring *ring_with(const struct block_reader *reader, int64_t seq)
{
    const bool is_later = reader->later_ring && !block_ring_has(reader->ring, seq);
    return is_later ? reader->later_ring : reader->ring;
}

static void count_played(struct block_reader *reader, int64_t seq)
{
    if (reader->counts_drops)
        reader->counts.dropped += max_int64(seq - reader->last_played_seq - 1, 0);
    reader->counts.played++;
    reader->last_played_seq = seq;
    reader->counts_drops = true;
    reader->missing_blocks = 0;
}

static bool decode_block(struct block_reader *reader, const struct fragment_buffer *block,
                         struct planes audio)
{
    if (!reader->has_early) return block_decode(block, &reader->format, reader->decoder, audio);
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

static bool decode(struct block_reader *reader, int64_t seq, struct planes audio)
{
    struct block_ring *ring = ring_with(reader, seq);
    const struct fragment_buffer *block = block_ring_borrow(ring, seq);
    if (!block) {
        block_ring_note_missed(reader->ring, seq);
        reader->missing_blocks++;
        return false;
    }
    const bool is_empty = block->total_bytes == 0 && reader->codec->carries_audio;
    const bool is_decoded = !is_empty && decode_block(reader, block, audio);
    reader->onset = block->onset;
    block_ring_return(ring, seq);
    reader->counts.empty += is_empty;
    if (is_decoded) reader->has_fallen_silent = ends_in_silence(&reader->format, audio);
    if (is_decoded || is_empty) count_played(reader, seq);
    return is_decoded;
}

void block_reader_decode_ahead(struct block_reader *reader, const struct playout_schedule *schedule,
                               double share)
{
    const int frames = reader->format.block_frames;
    if (!reader->early.samples || reader->has_early ||
        reader->next_seq * frames >= schedule->end_frame ||
        reader->buffered_frames - reader->lookahead_frames >
            RESAMPLER_MAX_READ_FRAMES + share * (frames - RESAMPLER_MAX_READ_FRAMES))
        return;
    struct block_ring *ring = ring_with(reader, reader->next_seq);
    const struct fragment_buffer *block = block_ring_borrow(ring, reader->next_seq);
    if (!block) return;
    reader->has_early = block->total_bytes > 0 && decode_block(reader, block, reader->early);
    reader->decoder_seq = reader->next_seq + reader->has_early;
    block_ring_return(ring, reader->next_seq);
}

static void fill_with_silence(struct block_reader *reader, struct planes audio)
{
    planes_clear(audio, reader->format.channels, reader->format.block_frames);
    if (reader->missing_blocks <= 1) concealer_reset(reader->concealer, true);
}

/* When too many streams lose a block in one tick, the tick's budget runs out. This then returns
 * false, and the gap fades to silence instead. */
static bool conceal_by_codec(struct block_reader *reader, struct planes audio)
{
    struct conceal_workspace *workspace = &reader->budget->concealment;
    if (reader->codec->conceal_cost == 0) return decoder_conceal(reader->decoder, audio);
    if (workspace->work_left <= 0) return false;
    conceal_workspace_spend(workspace, reader->codec->conceal_cost * reader->format.channels);
    return decoder_conceal(reader->decoder, audio);
}

static void fill_gap(struct block_reader *reader, struct planes audio, int64_t seq)
{
    if (reader->uses_predictor)
        gap_lookahead_prepare(&(struct gap_lookahead){&reader->format, reader->ring,
                                                      reader->decoder, reader->concealer,
                                                      &reader->budget->concealment},
                              seq, audio);
    concealer_fill(reader->concealer, audio, reader->format.block_frames);
}

static void conceal(struct block_reader *reader, struct planes audio, int64_t seq,
                    const struct playout_schedule *schedule)
{
    const int frames = reader->format.block_frames;
    if (reader->conceals && conceal_by_codec(reader, audio))
        concealer_pass(reader->concealer, audio, frames);
    else if (reader->has_fallen_silent)
        fill_with_silence(reader, audio);
    else
        fill_gap(reader, audio, seq);
    reader->has_concealed = true;
    reader->concealed_frame = seq * frames;
    const int64_t frames_to_end = schedule->end_frame - reader->concealed_frame;
    if (!schedule->is_cut && frames_to_end > 0 && frames_to_end < frames)
        planes_clear(planes_from(audio, (int)frames_to_end), reader->format.channels,
                     frames - (int)frames_to_end);
}

static void fetch_block(struct block_reader *reader, const struct playout_schedule *schedule)
{
    const int frames = reader->format.block_frames;
    const int64_t seq = reader->next_seq++;
    const struct planes audio = resampler_append(reader->resampler, frames);
    reader->buffered_frames += frames;

    const bool is_past_end =
        seq * frames >= schedule->end_frame && !block_reader_has_overshot(reader, schedule);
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

void block_reader_read(struct block_reader *reader, const struct playout_schedule *schedule,
                       struct planes output, int frames, double step)
{
    while (resampler_readable(reader->resampler, step) < frames) fetch_block(reader, schedule);
    resampler_read(reader->resampler, output, frames, step);
    reader->buffered_frames -= frames * step;
}
