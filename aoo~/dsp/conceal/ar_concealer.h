/* Concealment by autoregressive (AR) prediction, for dsp/concealer.c, whose header describes these
 * functions. Audio thread. It keeps the recent history of a stream, and fills gaps at full level.
 * It interpolates a gap if it is given the audio after it. Otherwise it extrapolates, and
 * cross-fades into the audio that follows.
 *
 * The cost of a tick is bounded. Each channel's model gets smaller with more channels and with less
 * budget in the workspace, and extrapolations that follow each other closely share one fit. The
 * output never exceeds 1.5 times the peak of the audio that arrived. */
#pragma once

#include "base/planes.h"

#include <stdbool.h>

struct ar_concealer;
struct conceal_workspace;

struct ar_concealer *ar_concealer_create(int channels, int rate_hz);
void ar_concealer_destroy(struct ar_concealer *ar);
size_t ar_concealer_memory_bytes(int channels, int rate_hz);

/* The longest cross-fade. */
int ar_concealer_crossfade_frames(const struct ar_concealer *ar);

void ar_concealer_attach(struct ar_concealer *ar, struct conceal_workspace *workspace);
void ar_concealer_reset(struct ar_concealer *ar);
void ar_concealer_pass(struct ar_concealer *ar, struct planes audio, int frames);
int ar_concealer_frames_wanted(const struct ar_concealer *ar, int gap_frames);
bool ar_concealer_interpolate(struct ar_concealer *ar, int gap_frames, struct planes after,
                              int after_frames);
void ar_concealer_fill(struct ar_concealer *ar, struct planes gap, int frames);
