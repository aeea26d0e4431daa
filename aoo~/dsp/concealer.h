/* Packet loss concealment for one PCM stream. The sink calls it on the audio thread; only `create`
 * and `destroy` allocate, and they may run on another.
 *
 * With `predicts`, a gap of up to 24 ms is interpolated if the audio after it has arrived. Any
 * other gap is extrapolated: at full level for 15 ms, and fading to silence by 55 ms. Without
 * `predicts`, it only removes clicks: the signal decays to zero where the gap begins, and fades in
 * where it ends. */
#pragma once

#include "base/planes.h"

#include <stdbool.h>

struct concealer;
struct conceal_workspace;

struct concealer *concealer_create(int channels, int rate_hz, bool predicts);
void concealer_destroy(struct concealer *concealer);
size_t concealer_memory_bytes(int channels, int rate_hz, bool predicts);

/* It interpolates only if it has a workspace, and then keeps to that workspace's budget. The
 * workspace must outlive it. */
void concealer_attach(struct concealer *concealer, struct conceal_workspace *workspace);

/* Clears the history. With `fade_in`, the next audio fades in over FADE_SECONDS. */
void concealer_reset(struct concealer *concealer, bool fade_in);

/* Pass all audio that did arrive through this. It changes at most FADE_SECONDS after a gap, and
 * nothing after a gap that was interpolated to its end. */
void concealer_pass(struct concealer *concealer, struct planes audio, int frames);

/* How many frames of the audio after a gap it could use, if the gap ends `gap_frames` from now.
 * They fit conceal_workspace_after(). 0 if it would not interpolate, or has done so already. */
int concealer_frames_wanted(const struct concealer *concealer, int gap_frames);

/* Interpolates the next `gap_frames` if it can, for concealer_fill() to output. They may be the
 * rest of a gap that began with extrapolation. If a block arrives after all, concealer_pass() may
 * be called before their end. */
void concealer_interpolate(struct concealer *concealer, int gap_frames, struct planes after,
                           int after_frames);

/* Writes the replacement for audio that did not arrive. */
void concealer_fill(struct concealer *concealer, struct planes gap, int frames);

/* Like concealer_fill(), for a stream that has been cut off: it is silent after FADE_SECONDS. */
void concealer_fade_out(struct concealer *concealer, struct planes gap, int frames);
