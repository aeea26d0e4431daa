/* What a recording sink gives its host. A *take* is one recording, and a *track* is the part of it
 * that one source has sent in one number of channels. Plain data, for the control thread. */
#pragma once

#include "base/address.h"

enum take_piece_kind {
    TAKE_AUDIO,  /* to be added to what the track has there, which at first is silence */
    TAKE_LOST,   /* the source has sent these frames, and they have not come */
    TAKE_ABSENT, /* a stream broke off here, so nobody knows what the source had */
    TAKE_END,    /* nothing follows; it has only `seconds` */
};

struct take_piece {
    enum take_piece_kind kind;
    int track; /* from 1 */
    struct endpoint source;
    int rate_hz, channels;
    int64_t frame, frames; /* counted from the start of the take */
    const float *samples;  /* interleaved */
    double seconds;        /* the length of the take */
};

/* The piece is valid during the call. */
typedef void take_handler(void *owner, const struct take_piece *piece);
