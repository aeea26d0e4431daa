#include "dsp/conceal/declicker.h"

#include "base/numbers.h"
#include "dsp/ramp.h"

#include <stdlib.h>

/* The time constant of the decay: a tenth of FADE_SECONDS, by which it has fallen by 87 dB. */
static const double DECAY_SECONDS = 0.0004;

/* The decay ends here, before it reaches denormal numbers. */
static const float SILENCE = 1e-12F;

struct tail {
    float last_sample;
    float decaying; /* what is left of the sound before the gap */
};

struct declicker {
    int channels;
    int fade_frames, faded_frames, cut_frames;
    float pole;
    struct tail tails[];
};

size_t declicker_memory_bytes(int channels)
{
    return sizeof(struct declicker) + (size_t)channels * sizeof(struct tail);
}

struct declicker *declicker_create(int channels, int rate_hz)
{
    struct declicker *declicker = malloc(declicker_memory_bytes(channels));
    if (!declicker) return NULL;
    declicker->channels = channels;
    declicker->fade_frames = fade_frames(rate_hz);
    declicker->pole = (float)exp(-1 / (DECAY_SECONDS * rate_hz));
    declicker_reset(declicker, false);
    return declicker;
}

void declicker_destroy(struct declicker *declicker)
{
    free(declicker);
}

void declicker_reset(struct declicker *declicker, bool fade_in)
{
    declicker->faded_frames = fade_in ? 0 : declicker->fade_frames;
    declicker->cut_frames = 0;
    for (int c = 0; c < declicker->channels; c++) declicker->tails[c] = (struct tail){0};
}

static float step(const struct declicker *declicker, struct tail *tail)
{
    return tail->decaying = fabsf(tail->decaying) < SILENCE ? 0 : declicker->pole * tail->decaying;
}

void declicker_pass(struct declicker *declicker, struct planes audio, int frames)
{
    const int fading = min_int(frames, declicker->fade_frames - declicker->faded_frames);
    for (int c = 0; c < declicker->channels; c++) {
        float *samples = planes_channel(audio, c);
        struct tail *tail = &declicker->tails[c];
        for (int i = 0; i < fading; i++) {
            const float gain =
                fade_curve((float)(declicker->faded_frames + i) / (float)declicker->fade_frames);
            samples[i] = gain * samples[i] + (1 - gain) * step(declicker, tail);
        }
        tail->last_sample = samples[frames - 1];
    }
    declicker->faded_frames += fading;
    declicker->cut_frames = 0;
}

void declicker_fill(struct declicker *declicker, struct planes gap, int frames, bool is_cut)
{
    const int audible =
        is_cut ? min_int(frames, declicker->fade_frames - declicker->cut_frames) : frames;
    for (int c = 0; c < declicker->channels; c++) {
        float *samples = planes_channel(gap, c);
        struct tail *tail = &declicker->tails[c];
        tail->decaying = tail->last_sample;
        for (int i = 0; i < audible; i++) samples[i] = step(declicker, tail);
        for (int i = audible; i < frames; i++) samples[i] = tail->decaying = 0;
        tail->last_sample = tail->decaying;
    }
    declicker->faded_frames = 0;
    if (is_cut) declicker->cut_frames += audible;
}
