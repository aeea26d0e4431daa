/* One signal at a position, as ambiX channels. A move is a straight fade from the old gains to the
 * new, so it has no seam at 180 degrees and sweeps through no speaker on the way. */
#pragma once

#include "base/planes.h"
#include "spatial/harmonics.h"

enum { MAX_WAITING_MOVES = 8, MAX_ENCODERS = 64 };

struct position {
    double azimuth_degrees, elevation_degrees;
    double distance; /* beyond 1, the level falls by 6 dB each time it doubles */
};

struct move {
    int start_frame, frames;
    float gains[MAX_HARMONICS];
};

struct ambi_encoder {
    int order;
    float from[MAX_HARMONICS];
    struct move move; /* under way, or done */
    int done_frames;
    struct move waiting[MAX_WAITING_MOVES];
    int waiting_count;
};

/* It begins in front. */
void ambi_encoder_init(struct ambi_encoder *encoder, int order);

/* Sets out `offset_frames` after the next frame to be rendered, from wherever it is by then, and
 * arrives `ramp_frames` later. The position must be finite. One that it is bound for already
 * changes nothing. */
void ambi_encoder_move(struct ambi_encoder *encoder, struct position position, int offset_frames,
                       int ramp_frames);

/* What one call reads and writes. An output may be one of the inputs. */
struct encoding {
    struct planes sources, bus, output; /* `bus` is ambiX already, and is added */
    int source_channels, bus_channels;
    int frames;
};

/* Sums encoders of one order, each with its channel of `sources` if there is one. Real-time safe.
 */
void ambi_encoders_render(struct ambi_encoder *encoders, int count,
                          const struct encoding *encoding);
