/* Plays one stream at the time that its schedule gives. For the audio thread.
 *
 * A silent player has no position of its own: it begins wherever the schedule says that it should
 * be. While it sounds, a servo steers the resampler to keep it there. If it is too far off for
 * that, it fades out, jumps, and fades in again. shared/shared_player.h describes its lifetime. */
#pragma once

#include "dsp/ramp.h"
#include "stream/sink/audio/block_reader.h"
#include "time/servo.h"

enum { SLICE_FRAMES = RESAMPLER_MAX_READ_FRAMES };

/* The output is rendered in slices of up to SLICE_FRAMES. */
struct render_slice {
    int64_t first_frame; /* how many frames the sink has rendered before it */
    int frames;
    int rate_hz;
    double time;       /* of its first frame */
    double card_slope; /* seconds of our clock for each second of output */
    bool is_after_xrun;
};

enum player_state { PLAYER_WAITING, PLAYER_PLAYING, PLAYER_FADING_OUT, PLAYER_DONE };

struct player {
    struct shared_player *shared;
    const struct player_config *config;
    struct player *next; /* of the same input */
    struct block_reader reader;
    const struct playout_schedule *schedule;
    enum player_state state;
    bool is_released;   /* by the network thread, as of the last player_check_release() */
    bool is_superseded; /* by a newer stream */
    struct servo servo;
    double clock_ratio; /* that the servo was last given */
    struct ramp fade;
    double slice_position; /* of the slice's first frame on the time line, while it sounds */
    double behind_seconds; /* by how much it plays later than its schedule says */
    double since_gap_seconds;

    /* Why it fell silent. That is reported when it sounds again. */
    bool has_starved, was_suspended;

    /* Its input mixes it by these. */
    bool has_outlet;
    int outlet, old_outlet;
    struct ramp outlet_fade;

    /* For input_report.c. */
    bool is_announced; /* its stream's start has been reported, or never will be */
    bool has_sounded;
    bool has_begun, has_underrun, has_overrun; /* since the last report */
    int64_t unreported_dropped_blocks;
    double next_stamp_position; /* of the next EVENT_TIME */
};

/* Sets the player up in the memory that came with `shared`. */
struct player *player_init(struct shared_player *shared, struct tick_budget *budget);

static inline void player_check_release(struct player *player)
{
    player->is_released = atomic_load_explicit(&player->shared->is_released, memory_order_acquire);
}

static inline bool player_is_sounding(const struct player *player)
{
    return player->state == PLAYER_PLAYING || player->state == PLAYER_FADING_OUT;
}

/* Whether both threads are done with it, so that it can be returned. */
static inline bool player_is_finished(const struct player *player)
{
    return player->state == PLAYER_DONE && atomic_load(&player->shared->is_released);
}

static inline bool players_share_timeline(const struct player *a, const struct player *b)
{
    const struct format_message *first = &a->config->description, *second = &b->config->description;
    return first->is_timed && second->is_timed && first->clock.timeline == second->clock.timeline;
}

/* Writes the slice, without applying `fade`, and returns true; or returns false if it is silent.
 * `previous` is the last player of the same source that has sounded in this slice, or NULL: this
 * one may have to line up with it, or replace it. */
bool player_render(struct player *player, struct player *previous, const struct render_slice *slice,
                   struct planes output);

/* Silences it at once, for when the output has stopped anyway. */
void player_suspend(struct player *player);
