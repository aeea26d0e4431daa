#include "dsp/concealer.h"

#include "base/numbers.h"
#include "dsp/conceal/bridge.h"
#include "dsp/conceal/glide.h"
#include "dsp/ramp.h"

#include <stdlib.h>

static const double HOLD_SECONDS = 0.015;
static const double DECAY_SECONDS = 0.040;

enum { GAIN_FRAMES = 128 };

struct concealer {
    struct glide *glide; /* either this, or the bridge and all that follows it */
    struct bridge *bridge;
    struct ramp level;
    int channels, rate_hz;
    int held_frames; /* of this gap, at full level; interpolated ones do not count */
};

size_t concealer_memory_bytes(int channels, int rate_hz, bool predicts)
{
    return sizeof(struct concealer) +
           (predicts ? bridge_memory_bytes(channels, rate_hz) : glide_memory_bytes(channels));
}

struct concealer *concealer_create(int channels, int rate_hz, bool predicts)
{
    struct concealer *concealer = malloc(sizeof *concealer);
    if (!concealer) return NULL;
    *concealer = (struct concealer){
        .glide = predicts ? NULL : glide_create(channels, rate_hz),
        .bridge = predicts ? bridge_create(channels, rate_hz) : NULL,
        .level = ramp_resting_at(1),
        .channels = channels,
        .rate_hz = rate_hz,
    };
    if (concealer->glide || concealer->bridge) return concealer;
    free(concealer);
    return NULL;
}

void concealer_destroy(struct concealer *concealer)
{
    if (!concealer) return;
    glide_destroy(concealer->glide);
    bridge_destroy(concealer->bridge);
    free(concealer);
}

void concealer_attach(struct concealer *concealer, struct conceal_workspace *workspace)
{
    if (concealer->bridge) bridge_attach(concealer->bridge, workspace);
}

void concealer_reset(struct concealer *concealer, bool fade_in)
{
    if (concealer->glide)
        glide_reset(concealer->glide, fade_in);
    else
        bridge_reset(concealer->bridge);
    concealer->level = ramp_resting_at(fade_in ? 0 : 1);
    concealer->held_frames = 0;
}

static int frames_to_rest(const struct ramp *ramp)
{
    return ramp->frames - ramp->done_frames;
}

/* For as long as the level moves. */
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
    if (concealer->glide) {
        glide_pass(concealer->glide, audio, frames);
        return;
    }
    if (ramp_rests_at(&concealer->level, 0)) {
        bridge_reset(concealer->bridge);
        ramp_aim(&concealer->level, 1, fade_frames(concealer->rate_hz));
    } else if (concealer->level.to == 0) {
        ramp_aim(&concealer->level, 1, bridge_join_frames(concealer->bridge));
    }
    concealer->held_frames = 0;
    bridge_pass(concealer->bridge, audio, frames);
    apply_level(concealer, audio, frames);
}

/* A sound that has begun to fade out is better faded in again. */
static bool may_interpolate(const struct concealer *concealer)
{
    return concealer->bridge && concealer->level.to == 1;
}

int concealer_frames_wanted(const struct concealer *concealer, int gap_frames)
{
    return may_interpolate(concealer) ? bridge_frames_wanted(concealer->bridge, gap_frames) : 0;
}

void concealer_interpolate(struct concealer *concealer, int gap_frames, struct planes after,
                           int after_frames)
{
    if (may_interpolate(concealer) &&
        bridge_interpolate(concealer->bridge, gap_frames, after, after_frames))
        concealer->held_frames = -gap_frames;
}

static void predict(struct concealer *concealer, struct planes gap, int frames)
{
    bridge_fill(concealer->bridge, gap, frames);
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
    if (concealer->glide) {
        glide_fill(concealer->glide, gap, frames, false);
        return;
    }
    const int hold_frames = concealer->level.to == 0 ? 0 : (int)(HOLD_SECONDS * concealer->rate_hz);
    const int held = min_int(frames, max_int(hold_frames - concealer->held_frames, 0));
    predict(concealer, gap, held);
    concealer->held_frames += held;
    if (held == frames) return;
    ramp_aim(&concealer->level, 0, (int)(DECAY_SECONDS * concealer->rate_hz));
    predict_until_silent(concealer, planes_from(gap, held), frames - held);
}

void concealer_fade_out(struct concealer *concealer, struct planes gap, int frames)
{
    if (concealer->glide) {
        glide_fill(concealer->glide, gap, frames, true);
        return;
    }
    const int fade = fade_frames(concealer->rate_hz);
    /* A ramp that is bound for 0 keeps its pace, so turn a slow one round first. */
    if (frames_to_rest(&concealer->level) > fade) ramp_aim(&concealer->level, 1, fade);
    ramp_aim(&concealer->level, 0, fade);
    predict_until_silent(concealer, gap, frames);
}
