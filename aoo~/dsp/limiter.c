#include "dsp/limiter.h"

#include "base/numbers.h"

/* The hold outlasts half a cycle of 20 Hz, so that a steady tone is not distorted. */
static const double HOLD_SECONDS = 0.03, RELEASE_SECONDS = 0.15;

/* Gains within 0.001 dB count as equal, so that the release ends, and a steady peak renews the
 * hold. */
static const double NEARLY_ONE = 0.9999;

void limiter_init(struct limiter *limiter, float ceiling)
{
    *limiter =
        (struct limiter){.ceiling = ceiling, .held_gain = 1, .held_gain_sum = LIMITER_DELAY_FRAMES};
    for (int i = 0; i < LIMITER_DELAY_FRAMES; i++) limiter->frames[i].held_gain = 1;
}

void limiter_set_rate(struct limiter *limiter, double rate_hz)
{
    limiter->hold_frames = LIMITER_DELAY_FRAMES + (int)(HOLD_SECONDS * rate_hz);
    limiter->release_share = 1 - exp(-1 / (RELEASE_SECONDS * rate_hz));
}

static double hold(struct limiter *limiter, double allowed_gain)
{
    double gain = limiter->held_gain;
    if (limiter->frames_to_release > 0)
        limiter->frames_to_release--;
    else
        gain = gain > NEARLY_ONE ? 1 : gain + (1 - gain) * limiter->release_share;
    if (allowed_gain * NEARLY_ONE <= gain && allowed_gain < 1)
        limiter->frames_to_release = limiter->hold_frames;
    return limiter->held_gain = lesser(gain, allowed_gain);
}

void limiter_process(struct limiter *limiter, struct planes audio, int channels, int frames)
{
    for (int i = 0; i < frames; i++) {
        struct limiter_frame *frame = &limiter->frames[limiter->oldest];
        limiter->oldest = (limiter->oldest + 1) % LIMITER_DELAY_FRAMES;

        /* By now the moving average has fallen to the gain that this frame allows. The clamp only
         * removes rounding errors. */
        const double mean = limiter->held_gain_sum / LIMITER_DELAY_FRAMES;
        const double gain = clamp(mean, 0, frame->allowed_gain);
        double peak = 0;
        for (int c = 0; c < channels; c++) {
            float *sample = &planes_channel(audio, c)[i];
            const float input = isfinite(*sample) ? *sample : 0;
            *sample = (float)(gain * frame->samples[c]);
            frame->samples[c] = input;
            peak = greater(peak, fabsf(input));
        }
        frame->allowed_gain = peak > limiter->ceiling ? limiter->ceiling / peak : 1;
        const double held_gain = hold(limiter, frame->allowed_gain);
        limiter->held_gain_sum += held_gain - frame->held_gain;
        frame->held_gain = held_gain;
    }
}
