/* The Ambisonic encoder behind `aoo_ambi_encode~`: from a signal and its position to ambiX
 * channels. It never allocates, and is used by one thread at a time.
 *
 * A move is a linear fade from the old gains to the new. So it has no discontinuity at 180 degrees,
 * and does not pass through the speakers in between. */
#pragma once

#include "base/planes.h"
#include "spatial/harmonics.h"

enum { MAX_WAITING_MOVES = 8, MAX_ENCODERS = 64 };

struct position {
    double azimuth_degrees, elevation_degrees;
    double distance; /* beyond 1, the level falls by 6 dB each time it doubles */
};

struct ambi_move {
    int start_frame, frames;
    float gains[MAX_HARMONICS];
};

struct ambi_encoder {
    int order;
    float from[MAX_HARMONICS];
    struct ambi_move move; /* under way, or done */
    int done_frames;
    struct ambi_move waiting[MAX_WAITING_MOVES];
    int waiting_count;
};

/* The source begins straight ahead. */
void ambi_encoder_init(struct ambi_encoder *encoder, int order);

/* Starts a move `offset_frames` after the next frame to be rendered, from wherever the source is by
 * then. It arrives `ramp_frames` later. The position must be finite. If it is the target already,
 * nothing changes. */
void ambi_encoder_move(struct ambi_encoder *encoder, struct position position, int offset_frames,
                       int ramp_frames);

/* What one call reads and writes. An output may be one of the inputs. */
struct encoding {
    struct planes sources, bus, output; /* `bus` is ambiX already, and is added */
    int source_channels, bus_channels;
    int frames;
};

/* Sums the outputs of `count` encoders of the same order. Each encodes its own channel of
 * `sources`, if there is one. Real-time safe. */
void ambi_encoders_render(struct ambi_encoder *encoders, int count,
                          const struct encoding *encoding);
