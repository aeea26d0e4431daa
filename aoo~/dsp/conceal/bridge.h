/* Keeps the recent past of a stream and fills gaps at full level. It interpolates a gap whose end
 * it is shown. Otherwise it extrapolates, and cross-fades into the audio that follows. The
 * functions are those of the concealer.
 *
 * What a tick can cost is bounded: the more channels, and the less work is left in the workspace,
 * the smaller each one's model, and extrapolations that follow closely share one fit. Nothing
 * exceeds 1.5 times the peak of what arrived. */
#pragma once

#include "base/planes.h"

#include <stdbool.h>

struct bridge;
struct conceal_workspace;

struct bridge *bridge_create(int channels, int rate_hz);
void bridge_destroy(struct bridge *bridge);
size_t bridge_memory_bytes(int channels, int rate_hz);

/* The longest cross-fade. */
int bridge_join_frames(const struct bridge *bridge);

void bridge_attach(struct bridge *bridge, struct conceal_workspace *workspace);
void bridge_reset(struct bridge *bridge);
void bridge_pass(struct bridge *bridge, struct planes audio, int frames);
int bridge_frames_wanted(const struct bridge *bridge, int gap_frames);
bool bridge_interpolate(struct bridge *bridge, int gap_frames, struct planes after,
                        int after_frames);
void bridge_fill(struct bridge *bridge, struct planes gap, int frames);
