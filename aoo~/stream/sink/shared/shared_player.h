/* What the network thread and the audio thread share of one player, which plays one stream.
 *
 * The network thread allocates it, with all that decoding needs, and posts `command`. It then only
 * fills the ring and posts schedules, until it sets `is_released`. The audio thread fades the
 * player out and returns the command, and the network thread frees it.
 *
 * A player's configuration never changes. For another latency, method or rate, a new player of the
 * same stream fades in while the old one fades out. */
#pragma once

#include "codec/codec.h"
#include "dsp/concealer.h"
#include "dsp/resampler.h"
#include "stream/event.h"
#include "stream/sink/shared/block_ring.h"
#include "stream/sink/shared/mixer_command.h"
#include "stream/sink/shared/playout_schedule.h"

struct player_config {
    uint64_t serial; /* of the stream: a sink numbers its streams from 1 */
    struct format_message description;
    int output_rate_hz;
    enum resample_method method;
    bool follows_clock; /* by dynamic resampling */
    bool conceals;      /* lost blocks; else it fades to silence */
    double ring_seconds;
    bool keeps_place; /* it differs from the player before it only in having a larger ring */
};

/* Made and freed by the network thread; used by the audio thread alone. */
struct decode_chain {
    struct decoder *decoder;
    struct concealer *concealer;
    struct resampler *resampler;
    struct planes early_block; /* for a codec with state, room to decode one block ahead */
};

struct shared_player {
    struct mixer_command command;
    struct player_config config; /* without the metadata, which is in `start_event` */
    int lookahead_frames;        /* of the resampler */
    struct decode_chain chain;
    struct event *start_event; /* NULL once the audio thread has passed it on */

    struct block_ring *ring;
    struct schedule_box schedules;
    atomic_bool is_released; /* the network thread will not touch it again until it comes back */

    /* What the network thread has to give back when it frees it. */
    const struct resample_filter *filter;
    size_t budgeted_bytes;

    max_align_t audio_state[]; /* zeroed memory for the audio thread's struct player */
};

/* Whether our own concealer predicts lost audio. Some codecs do that by themselves. */
static inline bool player_config_uses_predictor(const struct player_config *config)
{
    return config->conceals && !codec_traits_of(&config->description.format)->conceals;
}
