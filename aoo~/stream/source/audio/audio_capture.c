#include "stream/source/audio/audio_capture.h"

#include "base/sample.h"

/* The longest call is remembered for one to two such periods, so that a host whose calls vary in
 * length does not make its sinks change their latency all the time. */
enum { CALL_MEMORY_SECONDS = 4 };

void audio_capture_init(struct audio_capture *capture, struct source_shared *shared, int rate_hz)
{
    *capture = (struct audio_capture){.shared = shared};
    card_clock_init(&capture->clock, rate_hz);
    atomic_store(&shared->card_slope, 1);
}

/* Reads and clears it. The plain load spares the usual case a locked instruction. */
static bool take_flag(atomic_bool *flag)
{
    return atomic_load(flag) && atomic_exchange(flag, false);
}

static void publish_clock(struct audio_capture *capture)
{
    struct source_shared *shared = capture->shared;
    struct card_clock *clock = &capture->clock;
    atomic_store_explicit(&shared->card_slope, clock->min_delay.measured_slope,
                          memory_order_release);
    if (clock->has_wrong_rate) atomic_store(&shared->has_wrong_rate, true);
    clock->has_wrong_rate = false;
}

static void apply_control_changes(struct audio_capture *capture)
{
    struct source_shared *shared = capture->shared;
    capture_queue_apply_resize(&shared->queue);
    capture->clock.min_delay.bandwidth_hz = atomic_load(&shared->dll_bandwidth_hz);
    if (!take_flag(&shared->wants_clock_reset)) return;
    card_clock_reset(&capture->clock);
    publish_clock(capture);
}

void audio_capture_prepare(struct audio_capture *capture, int rate_hz, int channels, int max_frames)
{
    apply_control_changes(capture);
    card_clock_set_rate(&capture->clock, rate_hz);
    if (max_frames != capture->max_frames)
        capture->longest_frames[0] = capture->longest_frames[1] = 0;
    capture->channels = channels;
    capture->max_frames = max_frames;
    capture->is_prepared = true;
}

void audio_capture_unprepare(struct audio_capture *capture)
{
    capture->is_prepared = false;
}

/* After `stop`, audio is needed until the network thread has sent the end of the stream. */
static bool needs_audio(const struct audio_capture *capture)
{
    struct source_shared *shared = capture->shared;
    return capture->is_prepared &&
           (atomic_load(&shared->is_started) ||
            atomic_load(&shared->timed_commands_posted) != capture->timed_commands_finished);
}

bool audio_capture_wants_input(struct audio_capture *capture)
{
    capture->answer = needs_audio(capture) ? CAPTURE_WANTED : CAPTURE_NOT_WANTED;
    return capture->answer == CAPTURE_WANTED;
}

static int count_quiet_channels(const struct chunk *chunk, float threshold)
{
    for (int c = 0; c < chunk->channels; c++) {
        const float *samples = planes_channel(chunk->audio, c);
        int loud = 0;
        for (int i = 0; i < chunk->frames; i++)
            loud += fabsf(sample_sanitize(samples[i])) > threshold;
        if (loud > 0) return c;
    }
    return chunk->channels;
}

/* By how many frames a long call delays its first chunk, in whole chunks. */
static int measure_held_frames(struct audio_capture *capture, int64_t first_frame, int frames)
{
    int *longest = capture->longest_frames;
    const int64_t period = (int64_t)CALL_MEMORY_SECONDS * capture->clock.rate_hz;
    if ((first_frame + frames) / period != first_frame / period) {
        longest[1] = longest[0];
        longest[0] = 0;
    }
    longest[0] = max_int(longest[0], frames);
    return (max_int(longest[0], longest[1]) - 1) / CHUNK_FRAMES * CHUNK_FRAMES;
}

/* A full queue leaves a gap in the frames, at which the network thread begins a new stream. */
static void push_chunks(struct audio_capture *capture, struct planes input, int64_t first_frame,
                        int frames, int held_frames)
{
    struct source_shared *shared = capture->shared;
    const struct card_clock *clock = &capture->clock;
    for (int done = 0; done < frames; done += CHUNK_FRAMES) {
        struct chunk chunk = {
            .first_frame = first_frame + done,
            .frames = min_int(frames - done, CHUNK_FRAMES),
            .channels = capture->channels,
            .is_gated = atomic_load(&shared->is_gated),
            .rate_hz = clock->rate_hz,
            .position = card_clock_position(clock, frames - done),
            .card = card_clock_line(clock),
            .burst_seconds = clock->burst_seconds + (double)held_frames / clock->rate_hz,
            .audio = capture->channels > 0 ? planes_from(input, done) : input,
        };
        if (chunk.is_gated)
            chunk.quiet_channels =
                count_quiet_channels(&chunk, atomic_load(&shared->gate_threshold));
        if (chunk_is_loud(&chunk, chunk.channels)) capture->loud_frame = chunk_end_frame(&chunk);
        capture_queue_push(&shared->queue, &chunk);
    }
}

bool audio_capture_process(struct audio_capture *capture, struct planes input, int frames,
                           double now)
{
    const bool wants_audio = capture->answer == CAPTURE_NOT_ASKED
                                 ? needs_audio(capture)
                                 : capture->answer == CAPTURE_WANTED;
    capture->answer = CAPTURE_NOT_ASKED;
    if (!capture->is_prepared || frames < 1) return false;

    struct source_shared *shared = capture->shared;
    apply_control_changes(capture);
    const int64_t first_frame = atomic_load(&shared->captured_frames);
    const int held_frames = measure_held_frames(capture, first_frame, frames);
    const bool has_skipped = card_clock_tick(&capture->clock, frames, now);
    publish_clock(capture);
    if (wants_audio) push_chunks(capture, input, first_frame, frames, held_frames);
    atomic_store_explicit(&shared->captured_frames, first_frame + frames, memory_order_release);

    capture->timed_commands_finished = atomic_load(&shared->timed_commands_finished);
    const bool is_due = take_flag(&shared->has_new_commands) || has_skipped ||
                        capture_queue_is_half_full(&shared->queue) ||
                        first_frame + frames >= atomic_load(&shared->wake_frame) ||
                        capture->loud_frame > atomic_load(&shared->gate_wake_frame);
    return wants_audio && is_due;
}
