#include "dsp/concealer.h"

#include "base/numbers.h"
#include "dsp/conceal/ar_concealer.h"
#include "dsp/conceal/declicker.h"
#include "dsp/ramp.h"

#include <stdlib.h>

/* A prediction gets worse the further it reaches. So it is played at full level only for the hold,
 * and then faded out over the decay. */
static const double HOLD_SECONDS = 0.015;
static const double DECAY_SECONDS = 0.040;

/* The size of a buffer on the stack. */
enum { GAIN_FRAMES = 128 };

struct concealer {
    struct declicker *declicker; /* without prediction; the fields below are then unused */
    struct ar_concealer *ar;
    struct ramp level;
    int channels, rate_hz;
    int held_frames;         /* of this gap, played at full level */
    int interpolated_frames; /* of this gap; they extend the hold */
};

size_t concealer_memory_bytes(int channels, int rate_hz, bool predicts)
{
    return sizeof(struct concealer) + (predicts ? ar_concealer_memory_bytes(channels, rate_hz)
                                                : declicker_memory_bytes(channels));
}

struct concealer *concealer_create(int channels, int rate_hz, bool predicts)
{
    struct concealer *concealer = malloc(sizeof *concealer);
    if (!concealer) return NULL;
    *concealer = (struct concealer){
        .declicker = predicts ? NULL : declicker_create(channels, rate_hz),
        .ar = predicts ? ar_concealer_create(channels, rate_hz) : NULL,
        .level = ramp_resting_at(1),
        .channels = channels,
        .rate_hz = rate_hz,
    };
    if (concealer->declicker || concealer->ar) return concealer;
    free(concealer);
    return NULL;
}

void concealer_destroy(struct concealer *concealer)
{
    if (!concealer) return;
    declicker_destroy(concealer->declicker);
    ar_concealer_destroy(concealer->ar);
    free(concealer);
}

void concealer_attach(struct concealer *concealer, struct conceal_workspace *workspace)
{
    if (concealer->ar) ar_concealer_attach(concealer->ar, workspace);
}

void concealer_reset(struct concealer *concealer, bool fade_in)
{
    if (concealer->declicker)
        declicker_reset(concealer->declicker, fade_in);
    else
        ar_concealer_reset(concealer->ar);
    concealer->level = ramp_resting_at(fade_in ? 0 : 1);
    concealer->held_frames = concealer->interpolated_frames = 0;
}

static int frames_to_rest(const struct ramp *ramp)
{
    return ramp->frames - ramp->done_frames;
}

/* Applies the level only while it is changing: at rest it is 1, or the caller writes silence. */
static void apply_level(struct concealer *concealer, struct planes audio, int frames)
{
    frames = min_int(frames, frames_to_rest(&concealer->level));
    for (int done = 0; done < frames; done += GAIN_FRAMES) {
        const int count = min_int(frames - done, GAIN_FRAMES);
        float gains[GAIN_FRAMES];
        for (int i = 0; i < count; i++) gains[i] = 1;
        ramp_apply(&concealer->level, gains, count);
        for (int c = 0; c < concealer->channels; c++) {
            float *samples = planes_channel(audio, c) + done;
            for (int i = 0; i < count; i++) samples[i] *= gains[i];
        }
    }
}

void concealer_pass(struct concealer *concealer, struct planes audio, int frames)
{
    if (concealer->declicker) {
        declicker_pass(concealer->declicker, audio, frames);
        return;
    }
    if (ramp_rests_at(&concealer->level, 0)) {
        ar_concealer_reset(concealer->ar);
        ramp_aim(&concealer->level, 1, fade_frames(concealer->rate_hz));
    } else if (concealer->level.to == 0) {
        ramp_aim(&concealer->level, 1, ar_concealer_crossfade_frames(concealer->ar));
    }
    concealer->held_frames = concealer->interpolated_frames = 0;
    ar_concealer_pass(concealer->ar, audio, frames);
    apply_level(concealer, audio, frames);
}

/* Once a sound has begun to fade out, it is faded in again instead of interpolated. */
static bool may_interpolate(const struct concealer *concealer)
{
    return concealer->ar && concealer->level.to == 1;
}

int concealer_frames_wanted(const struct concealer *concealer, int gap_frames)
{
    return may_interpolate(concealer) ? ar_concealer_frames_wanted(concealer->ar, gap_frames) : 0;
}

void concealer_interpolate(struct concealer *concealer, int gap_frames, struct planes after,
                           int after_frames)
{
    if (!may_interpolate(concealer) ||
        !ar_concealer_interpolate(concealer->ar, gap_frames, after, after_frames))
        return;
    concealer->held_frames = 0;
    concealer->interpolated_frames = gap_frames;
}

static void predict(struct concealer *concealer, struct planes gap, int frames)
{
    ar_concealer_fill(concealer->ar, gap, frames);
    apply_level(concealer, gap, frames);
}

static void predict_until_silent(struct concealer *concealer, struct planes gap, int frames)
{
    const int audible = min_int(frames, frames_to_rest(&concealer->level));
    predict(concealer, gap, audible);
    planes_clear(planes_from(gap, audible), concealer->channels, frames - audible);
}

void concealer_fill(struct concealer *concealer, struct planes gap, int frames)
{
    if (concealer->declicker) {
        declicker_fill(concealer->declicker, gap, frames, false);
        return;
    }
    const int hold_frames = concealer->level.to == 0 ? 0 : (int)(HOLD_SECONDS * concealer->rate_hz);
    const int hold_left = hold_frames + concealer->interpolated_frames - concealer->held_frames;
    const int held = min_int(frames, max_int(hold_left, 0));
    predict(concealer, gap, held);
    concealer->held_frames += held;
    if (held == frames) return;
    ramp_aim(&concealer->level, 0, (int)(DECAY_SECONDS * concealer->rate_hz));
    predict_until_silent(concealer, planes_from(gap, held), frames - held);
}

void concealer_fade_out(struct concealer *concealer, struct planes gap, int frames)
{
    if (concealer->declicker) {
        declicker_fill(concealer->declicker, gap, frames, true);
        return;
    }
    const int fade = fade_frames(concealer->rate_hz);
    /* ramp_aim() ignores a target that the ramp already has. So a slow fade-out is first given
     * another target. */
    if (frames_to_rest(&concealer->level) > fade) ramp_aim(&concealer->level, 1, fade);
    ramp_aim(&concealer->level, 0, fade);
    predict_until_silent(concealer, gap, frames);
}
