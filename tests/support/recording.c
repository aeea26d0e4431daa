#include "support/recording.h"

static const double POLL_SECONDS = 0.02, LONGEST_FINISH_SECONDS = 6;

struct recording *recording_create(struct host *host, bool is_exact)
{
    struct recording *recording = must_calloc(sizeof *recording);
    struct sink_settings settings = with_latency(5000);
    settings.sync = SYNC_MEASURED;
    host->is_dsp_off = true;
    recording->speaker = speaker_create(host, 1, 0, settings);
    recording->speaker->is_recording = false;
    recording->began = host->world->now;
    assert_true(sink_begin_take(recording->speaker->sink, is_exact, host_now(host).seconds));
    return recording;
}

void recording_destroy(struct recording *recording)
{
    world_destroy(recording->speaker->host->world);
    for (int i = 0; i < recording->track_count; i++) free(recording->tracks[i].samples);
    free(recording);
}

static void add_audio(struct recorded_track *track, const struct take_piece *piece)
{
    const size_t frame_bytes = (size_t)track->channels * sizeof(float);
    const int64_t end = piece->frame + piece->frames;
    if (end > track->capacity) {
        track->samples = must_realloc(track->samples, (size_t)(2 * end) * frame_bytes);
        memset(track->samples + track->capacity * track->channels, 0,
               (size_t)(2 * end - track->capacity) * frame_bytes);
        track->capacity = 2 * end;
    }
    for (int64_t i = 0; i < piece->frames * track->channels; i++)
        track->samples[piece->frame * track->channels + i] += piece->samples[i];
    track->frames = max_int64(track->frames, end);
    track->delivered_frames += piece->frames;
}

static void take_piece(void *owner, const struct take_piece *piece)
{
    struct recording *recording = owner;
    assert_true(recording->ended == 0);
    if (piece->kind == TAKE_END) {
        recording->seconds = piece->seconds;
        recording->ended = recording->speaker->host->world->now;
        return;
    }
    assert_between(piece->track, 1, RECORDING_TRACKS);
    assert_true(piece->frame >= 0 && piece->frames > 0);
    recording->track_count = max_int(recording->track_count, piece->track);
    struct recorded_track *track = &recording->tracks[piece->track - 1];
    track->rate_hz = piece->rate_hz;
    track->channels = piece->channels;
    if (piece->kind == TAKE_AUDIO)
        add_audio(track, piece);
    else if (track->gap_count < RECORDING_GAPS)
        track->gaps[track->gap_count++] =
            (struct recorded_gap){piece->kind, (double)piece->frame / piece->rate_hz,
                                  (double)(piece->frame + piece->frames) / piece->rate_hz};
}

void recording_run_until(struct recording *recording, double seconds)
{
    struct host *host = recording->speaker->host;
    while (host->world->now < seconds) {
        world_run_until(host->world, lesser(seconds, host->world->now + POLL_SECONDS));
        sink_read_take(recording->speaker->sink, host_now(host).seconds, take_piece, recording);
    }
}

void recording_finish(struct recording *recording)
{
    const struct world *world = recording->speaker->host->world;
    const double limit = world->now + LONGEST_FINISH_SECONDS;
    assert_true(sink_end_take(recording->speaker->sink, -1, true));
    while (recording->ended == 0 && world->now < limit)
        recording_run_until(recording, world->now + POLL_SECONDS);
    assert_true(recording->ended > 0);
}

int64_t track_first_sound(const struct recorded_track *track, int64_t from)
{
    while (from < track->frames && track_sample(track, 0, from) == 0) from++;
    return from;
}

int64_t track_wrong_noise(const struct recorded_track *track, int64_t frame, int64_t frames,
                          int64_t noise_frame)
{
    int64_t wrong = 0;
    for (int64_t i = 0; i < frames; i++)
        for (int c = 0; c < track->channels; c++)
            wrong += track_sample(track, c, frame + i) != noise_at(c, noise_frame + i);
    return wrong;
}

double track_capture_seconds(const struct recorded_track *track, double take_seconds)
{
    const int64_t frame = llround(take_seconds * track->rate_hz);
    const double cosine = track_sample(track, 1, frame), sine = track_sample(track, 2, frame);
    if (hypot(cosine, sine) < 0.1) return NAN;
    const double seconds = atan2(sine, cosine) / (2 * PI) * HANDS_SECONDS;
    return seconds + HANDS_SECONDS * round((take_seconds - seconds) / HANDS_SECONDS);
}
