/* Hides gaps. With `predicts`, a gap of up to 24 ms is interpolated if the audio after it is at
 * hand. Otherwise the sound goes on as predicted: at full level for 15 ms, and silent by 55 ms.
 * Without `predicts`, it glides to rest where the gap begins and fades in again where it ends.
 * Only `create` and `destroy` allocate. */
#pragma once

#include "base/planes.h"

#include <stdbool.h>

struct concealer;
struct conceal_workspace;

struct concealer *concealer_create(int channels, int rate_hz, bool predicts);
void concealer_destroy(struct concealer *concealer);
size_t concealer_memory_bytes(int channels, int rate_hz, bool predicts);

/* It interpolates only with a workspace, which must outlast it, and then keeps to its budget. */
void concealer_attach(struct concealer *concealer, struct conceal_workspace *workspace);

/* Forgets the past. With `fade_in`, the next audio fades in over FADE_SECONDS. */
void concealer_reset(struct concealer *concealer, bool fade_in);

/* Show it all audio that did arrive. It changes only what follows a gap, FADE_SECONDS at most, and
 * nothing after a gap that was interpolated to its end. */
void concealer_pass(struct concealer *concealer, struct planes audio, int frames);

/* How much of the audio after a gap it could use, if the gap ends in `gap_frames` from now; no more
 * than fits conceal_workspace_after(). 0 if it would not interpolate, or has done so already. */
int concealer_frames_wanted(const struct concealer *concealer, int gap_frames);

/* Works out the next `gap_frames`, for `fill` to hand out, if it can. They may be the rest of a gap
 * that began without this. `pass` may come before their end, should a block arrive after all. */
void concealer_interpolate(struct concealer *concealer, int gap_frames, struct planes after,
                           int after_frames);

/* Writes what stands in for audio that did not. */
void concealer_fill(struct concealer *concealer, struct planes gap, int frames);

/* Like `fill`, for a stream that has been cut: silent after FADE_SECONDS. */
void concealer_fade_out(struct concealer *concealer, struct planes gap, int frames);
