#include "stream/sink/recording/recorded_stream.h"

#include "stream/sink/recording/block_fetch.h"
#include "stream/sink/recording/stream_placement.h"

/* While a source's clocks are being learnt, its audio is placed this much later, by better
 * figures, and the servo follows those this many times as fast as a player's. */
static const double SETTLING_LAG_SECONDS = 0.4, SETTLING_SERVO_SPEED = 16;

/* It would take too long to remove a greater error, so the stream jumps. */
static const double MAX_ERROR_SECONDS = 0.1;

/* By then concealment has faded. The rest of a gap is not delivered, since it may be of any length
 * and would come all at once. */
static const double SOUNDING_GAP_SECONDS = 1;

void recorded_stream_init(struct recorded_stream *stream, struct shared_player *player)
{
    *stream = (struct recorded_stream){
        .first = player, .latest = player, .followed_frame = INT64_MAX, .end_seq = INT64_MAX};
    stream->is_done = !codec_traits_of(&player->config.description.format)->carries_audio;
}

void recorded_stream_refresh(struct recorded_stream *stream)
{
    stream->schedule = schedule_box_read(&stream->latest->schedules);
}

/* The first block that a take needs. */
static int64_t first_wanted_seq(const struct recorded_stream *stream, const struct take *take)
{
    const double start = cursor_position_at(stream, placement_by_clocks(stream->schedule, take), 0);
    return max_int64(stream->first->config.description.first_seq, cursor_block_at(stream, start));
}

bool recorded_stream_is_in_take(const struct recorded_stream *stream, const struct take *take)
{
    if (!stream->schedule->is_known) return false;
    const int64_t seq = first_wanted_seq(stream, take), end = stream->schedule->end_frame;
    const double position = cursor_position_of(stream, seq);
    const double begins =
        line_at(placement_by_clocks(stream->schedule, take), cursor_seconds_of(stream, position));
    return begins < lesser(take->seconds, take_elapsed_seconds(take)) &&
           (end == INT64_MAX ? block_ring_newest(stream->latest->ring) >= seq
                             : (double)end > position);
}

int recorded_stream_onset(const struct recorded_stream *stream, int otherwise)
{
    struct block_ring *ring = stream->latest->ring;
    const int64_t seq = block_ring_newest(ring);
    const struct fragment_buffer *block = block_ring_borrow(ring, seq);
    if (!block) return otherwise;
    const int onset = block->onset;
    block_ring_return(ring, seq);
    return onset;
}

static void seek(struct recorded_stream *stream, const struct take *take, int64_t seq)
{
    const int rate_hz = stream->track->shape.rate_hz, lookahead = stream->first->lookahead_frames;
    const double beginning = cursor_seconds_of(stream, cursor_position_of(stream, seq) - lookahead);
    const struct line placement =
        placement_of_beginning(stream->schedule, take, stream->track, beginning);
    stream->frame = max_int64(take_frame_at(line_at(placement, beginning), rate_hz), 0);
    stream->servo.speed = 1 / placement.slope;
    double position = cursor_position_at(stream, placement, (double)stream->frame / rate_hz);
    if (take->is_exact) position = round(position);

    stream->begin_seq = seq;
    stream->next_seq = cursor_block_at(stream, position - lookahead);
    stream->buffered_frames = cursor_position_of(stream, stream->next_seq) - position;
    resampler_reset(stream->first->chain.resampler, -stream->buffered_frames);
    if (seq > 0) decoder_join(stream->first->chain.decoder);
}

/* Begins at the first block that has come, once no earlier one will. */
static void try_to_begin(struct recorded_stream *stream, const struct take *take)
{
    struct block_ring *ring = stream->latest->ring;
    const int64_t wanted = first_wanted_seq(stream, take), newest = block_ring_newest(ring);
    int64_t seq = max_int64(wanted, newest + 1 - block_ring_capacity(ring));
    for (; !block_ring_has(ring, seq); seq++) {
        if (block_fetch_must_wait(stream, take, seq)) return;
        if (seq > newest) break;
    }
    seek(stream, take, seq);
    stream->has_begun = true;

    /* A stream that is heard again after a long outage claims the blocks that the track has. */
    struct track *track = stream->track;
    const int64_t frame = cursor_frame_of(stream, cursor_position_of(stream, seq));
    const int64_t lost_from = stream->first->config.description.is_timed && seq > wanted
                                  ? cursor_frame_of(stream, cursor_position_of(stream, wanted))
                                  : frame;
    stream->begin_frame = lost_from;
    track_resume(track, take, max_int64(lost_from, min_int64(track->end_frame, frame)));
    const bool is_repeat = lost_from < track->end_frame && track->end_frame <= frame;
    track_deliver(track, take, TAKE_LOST, is_repeat ? track->end_frame : lost_from, frame);
}

/* Reports what is missing of its end. */
static void finish(struct recorded_stream *stream, const struct take *take)
{
    struct track *track = stream->track;
    const struct playout_schedule *schedule = stream->schedule;
    stream->is_done = true;
    int64_t end = cursor_frame_of(
        stream, cursor_position_of(stream, min_int64(stream->end_seq, stream->next_seq)));
    block_fetch_end_gap(stream, take, end);
    if (stream->end_seq == INT64_MAX) return;

    if (schedule->end_frame != INT64_MAX) {
        const int64_t present = take_frame_at(take_elapsed_seconds(take), track->shape.rate_hz);
        const int64_t sent =
            min_int64(cursor_frame_of(stream, (double)schedule->end_frame), present);
        track_deliver(track, take, TAKE_LOST, end, sent);
        end = max_int64(end, sent);
        if (!schedule->is_cut) return;
    }
    if (stream->followed_frame == INT64_MAX)
        track->is_broken = true;
    else
        track_deliver(track, take, TAKE_ABSENT, end, stream->followed_frame);
}

static double behind_seconds(const struct recorded_stream *stream, const struct take *take)
{
    const double due = cursor_position_at(stream, placement_by_clocks(stream->schedule, take),
                                          (double)stream->frame / stream->track->shape.rate_hz);
    return (due - cursor_position(stream)) / cursor_format(stream)->rate_hz;
}

static bool is_settling(const struct recorded_stream *stream, const struct take *take)
{
    return !take->is_exact && take->now < stream->settled_at;
}

/* Where it ends, as far as that is known. */
static int64_t last_frame(const struct recorded_stream *stream, const struct take *take)
{
    const int64_t last = take_frame_at(take->seconds, stream->track->shape.rate_hz);
    if (stream->end_seq == INT64_MAX) return last;
    const double end =
        cursor_position_of(stream, stream->end_seq) + stream->first->lookahead_frames;
    return min_int64(last, cursor_frame_of(stream, end));
}

/* Where it has to stop for now. */
static int64_t present_frame(const struct recorded_stream *stream, const struct take *take)
{
    double seconds = take_reach_seconds(take);
    if (is_settling(stream, take) && seconds < take->seconds && !stream->is_abandoned)
        seconds -= SETTLING_LAG_SECONDS;
    return take_frame_at(seconds, stream->track->shape.rate_hz);
}

static void steer(struct recorded_stream *stream, const struct take *take, int frames)
{
    const double haste = is_settling(stream, take) ? SETTLING_SERVO_SPEED : 1;
    servo_steer(&stream->servo, 1 / stream->schedule->captured_here.slope,
                haste * behind_seconds(stream, take),
                haste * frames / stream->track->shape.rate_hz);
}

/* Returns how many frames it has written, at most `frames`. */
static int read_slice(struct recorded_stream *stream, const struct take *take, float *interleaved,
                      int frames)
{
    struct resampler *resampler = stream->first->chain.resampler;
    const double step = cursor_step(stream);
    frames = (int)min_int64(frames, max_int64(present_frame(stream, take) - stream->frame, 0));
    while (resampler_readable(resampler, step) < frames && block_fetch_next(stream, take)) {
    }
    frames = (int)min_int64(min_int(frames, resampler_readable(resampler, step)),
                            max_int64(last_frame(stream, take) - stream->frame, 0));
    if (frames == 0) return 0;

    float slice[MAX_CHANNELS * RESAMPLER_MAX_READ_FRAMES];
    const struct planes planes = {slice, RESAMPLER_MAX_READ_FRAMES};
    const int channels = cursor_format(stream)->channels;
    resampler_read(resampler, planes, frames, step);
    for (int c = 0; c < channels; c++)
        for (int i = 0; i < frames; i++)
            interleaved[i * channels + c] = planes_channel(planes, c)[i];
    stream->buffered_frames -= frames * step;
    stream->frame += frames;
    if (!take->is_exact) steer(stream, take, frames);
    return frames;
}

/* Returns whether there may be more. */
static bool read_piece(struct recorded_stream *stream, struct take *take)
{
    const int channels = cursor_format(stream)->channels, most = MAX_PIECE_SAMPLES / channels;
    const int64_t first = stream->frame;
    int done = 0;
    for (int frames = 1; frames > 0 && done < most; done += frames)
        frames = read_slice(stream, take, take->samples + (ptrdiff_t)done * channels,
                            min_int(most - done, RESAMPLER_MAX_READ_FRAMES));
    const int64_t sounding = take_frame_at(SOUNDING_GAP_SECONDS, stream->track->shape.rate_hz);
    if (!stream->is_in_gap || first < stream->gap_frame + sounding)
        track_deliver(stream->track, take, TAKE_AUDIO, first, stream->frame);
    if (stream->frame >= last_frame(stream, take)) finish(stream, take);
    return done == most && !stream->is_done;
}

void recorded_stream_read(struct recorded_stream *stream, struct take *take)
{
    if (!stream->has_begun) try_to_begin(stream, take);
    if (!stream->has_begun) return;
    struct track *track = stream->track;
    const double behind = take->is_exact ? 0 : behind_seconds(stream, take);
    if (fabs(behind) > MAX_ERROR_SECONDS) {
        stream->frame = max_int64(stream->frame - take_frame_at(behind, track->shape.rate_hz), 0);
        stream->gap_frame = min_int64(stream->gap_frame, stream->frame);
    }
    while (read_piece(stream, take)) {
    }

    if (stream->is_abandoned || (track->has_anchor && stream->frame < track->end_frame)) return;
    track->has_anchor = true;
    track->anchor =
        (struct line){cursor_seconds_of(stream, cursor_position(stream)),
                      (double)stream->frame / track->shape.rate_hz, 1 / stream->servo.speed};
}
