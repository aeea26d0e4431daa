/* Removes the clicks at the edges of a gap, and predicts nothing: the signal decays to zero where
 * the gap begins, and fades in where it ends. For dsp/concealer.c, whose header describes these
 * functions. Audio thread. */
#pragma once

#include "base/planes.h"

#include <stdbool.h>

struct declicker;

struct declicker *declicker_create(int channels, int rate_hz);
void declicker_destroy(struct declicker *declicker);
size_t declicker_memory_bytes(int channels);

void declicker_reset(struct declicker *declicker, bool fade_in);
void declicker_pass(struct declicker *declicker, struct planes audio, int frames);

/* With `is_cut`, the output is exactly zero after FADE_SECONDS. */
void declicker_fill(struct declicker *declicker, struct planes gap, int frames, bool is_cut);
