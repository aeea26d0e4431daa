#include "dsp/ramp.h"

static float gain_now(const struct ramp *ramp)
{
    if (!ramp_is_moving(ramp)) return ramp->to;
    const float progress = (float)ramp->done_frames / (float)ramp->frames;
    return ramp->from + (ramp->to - ramp->from) * fade_curve(progress);
}

void ramp_aim(struct ramp *ramp, float gain, int frames)
{
    if (gain != ramp->to) *ramp = (struct ramp){gain_now(ramp), gain, 0, frames};
}

void ramp_apply(struct ramp *ramp, float *gains, int frames)
{
    int i = 0;
    for (; i < frames && ramp_is_moving(ramp); i++, ramp->done_frames++) gains[i] *= gain_now(ramp);
    const float gain = ramp->to;
    if (gain == 1) return;
    for (; i < frames; i++) gains[i] *= gain;
}
