#include "stream/sink/audio/mixer_input.h"

#include "base/numbers.h"
#include "stream/sink.h"

/* MIX_AVERAGE goes on counting a source for this long after it has fallen silent, so that the level
 * of the others does not change in every short pause. */
static const double SOUNDING_HOLD_SECONDS = 0.25;

/* After this long, `status` says that a stream holds only silence. */
static const double ZEROS_SECONDS = 1;

/* A move to other outlets is a cross-fade, this many times as long as a fade in or out. */
enum { ROUTE_FADE_LENGTHS = 4 };

struct mixer_input *mixer_input_init(struct shared_input *shared)
{
    struct mixer_input *input = mixer_input_of(shared);
    *input = (struct mixer_input){
        .shared = shared,
        .endpoint = shared->add_command.endpoint,
        .silent_seconds = INFINITY,
        .gain = ramp_resting_at(1),
        .route = ROUTE_AS_SENT,
        .has_changes = true,
    };
    return input;
}

static bool began_before(const struct player *a, const struct player *b)
{
    const struct format_message *first = &a->config->description, *second = &b->config->description;
    return players_share_timeline(a, b)
               ? first->origin + first->lag_seconds <= second->origin + second->lag_seconds
               : a->config->serial <= b->config->serial;
}

/* A player that replaces another of its stream takes over what has been reported of that. */
void mixer_input_add_player(struct mixer_input *input, struct player *player)
{
    struct player **place = &input->players;
    for (; *place && began_before(*place, player); place = &(*place)->next) {
        if ((*place)->config->serial != player->config->serial) continue;
        player->is_announced = (*place)->is_announced;
        player->is_superseded = (*place)->is_superseded;
        player->next_stamp_position = (*place)->next_stamp_position;
    }
    player->next = *place;
    *place = player;
    input->has_changes = true;
}

static void add_scaled(float *restrict to, const float *restrict from, const float *restrict gains,
                       int frames)
{
    for (int i = 0; i < frames; i++) to[i] += gains[i] * from[i];
}

static void add_at(const struct mix_bus *bus, int outlet, int channels, const float *gains,
                   int frames)
{
    for (int c = 0; c < min_int(channels, bus->channels - outlet); c++)
        add_scaled(planes_channel(bus->output, outlet + c), planes_channel(bus->scratch, c), gains,
                   frames);
}

static void follow_route(const struct mixer_input *input, struct player *player, int rate_hz)
{
    const int wanted = input->route == ROUTE_AS_SENT ? player->reader.onset : input->route;
    if ((player->has_outlet && wanted == player->outlet) || ramp_is_moving(&player->outlet_fade))
        return;
    player->outlet_fade = ramp_resting_at(player->has_outlet ? 0.0F : 1.0F);
    ramp_aim(&player->outlet_fade, 1, ROUTE_FADE_LENGTHS * fade_frames(rate_hz));
    player->old_outlet = player->outlet;
    player->outlet = wanted;
    player->has_outlet = true;
}

static void mix(const struct mixer_input *input, struct player *player,
                const struct render_slice *slice, const struct mix_bus *bus,
                const float *input_gains)
{
    const int channels = player->reader.format.channels, frames = slice->frames;
    float gains[SLICE_FRAMES], new_gains[SLICE_FRAMES];
    for (int i = 0; i < frames; i++) gains[i] = input_gains[i];
    ramp_apply(&player->fade, gains, frames);
    follow_route(input, player, slice->rate_hz);
    if (player->config->description.fills_all_outlets && input->route == ROUTE_AS_SENT) {
        for (int outlet = 0; outlet < bus->channels; outlet++)
            add_at(bus, outlet, 1, gains, frames);
        return;
    }
    if (!ramp_is_moving(&player->outlet_fade)) {
        add_at(bus, player->outlet, channels, gains, frames);
        return;
    }
    for (int i = 0; i < frames; i++) new_gains[i] = gains[i];
    ramp_apply(&player->outlet_fade, new_gains, frames);
    for (int i = 0; i < frames; i++) gains[i] -= new_gains[i];
    add_at(bus, player->outlet, channels, new_gains, frames);
    add_at(bus, player->old_outlet, channels, gains, frames);
}

static bool is_silent(struct planes audio, int channels, int frames)
{
    for (int c = 0; c < channels; c++)
        for (int i = 0; i < frames; i++)
            if (planes_channel(audio, c)[i] != 0) return false;
    return true;
}

static void count_as_sounding(const struct mixer_input *input, const struct player *player,
                              const struct mix_bus *bus)
{
    if (input->silent_seconds > SOUNDING_HOLD_SECONDS || ramp_rests_at(&input->gain, 0)) return;
    for (int c = 0; c < min_int(player->reader.format.channels, bus->channels - player->outlet);
         c++)
        bus->sounding_counts[player->outlet + c]++;
}

static bool has_something_to_report(struct player *player, enum player_state old_state)
{
    const struct block_counts *counts = &player->reader.counts;
    const bool is_stamp_due = player->state == PLAYER_PLAYING &&
                              player->schedule->stamp_seconds > 0 &&
                              player->slice_position >= player->next_stamp_position;
    return player->state != old_state || player->has_begun || counts->dropped > 0 ||
           counts->empty > 0 || is_stamp_due || player_is_finished(player);
}

static void count_played(struct mixer_input *input, struct player *player)
{
    struct input_meters *meters = &input->shared->meters;
    const int64_t played = atomic_load_explicit(&meters->played_blocks, memory_order_relaxed);
    atomic_store_explicit(&meters->played_blocks, played + player->reader.counts.played,
                          memory_order_relaxed);
    player->reader.counts.played = 0;
    atomic_store_explicit(&meters->behind_microseconds, floor_int64(1e6 * player->behind_seconds),
                          memory_order_relaxed);
}

void mixer_input_render(struct mixer_input *input, const struct render_slice *slice,
                        const struct mix_bus *bus)
{
    if (!input->players && !cue_scheduler_has_waiting(&input->cues)) {
        input->gain = ramp_resting_at(input->gain.to);
        return;
    }
    float gains[SLICE_FRAMES];
    for (int i = 0; i < slice->frames; i++) gains[i] = 1;
    ramp_apply(&input->gain, gains, slice->frames);
    input->silent_seconds += (double)slice->frames / slice->rate_hz;

    struct player *previous = NULL;
    for (struct player *player = input->players; player; player = player->next) {
        const enum player_state old_state = player->state;
        if (player_render(player, previous, slice, bus->scratch)) {
            mix(input, player, slice, bus, gains);
            count_played(input, player);
            if (!is_silent(bus->scratch, player->reader.format.channels, slice->frames))
                input->silent_seconds = 0;
            previous = player;
        }
        input->has_changes |= has_something_to_report(player, old_state);
    }
    if (previous && bus->sounding_counts) count_as_sounding(input, previous, bus);
    input->has_changes |= cue_scheduler_advance(&input->cues, input->players, slice);
}

void mixer_input_suspend(struct mixer_input *input)
{
    for (struct player *player = input->players; player; player = player->next)
        player_suspend(player);
    input->has_changes = true;
}

/* Moves the count of its dropped blocks to the meters, and to what is to be reported. */
static void count_dropped(struct input_meters *meters, struct player *player)
{
    struct block_counts *counts = &player->reader.counts;
    if (counts->dropped == 0) return;
    atomic_fetch_add(&meters->dropped_blocks, counts->dropped);
    player->unreported_dropped_blocks += counts->dropped;
    counts->dropped = 0;
}

void mixer_input_update_meters(struct mixer_input *input)
{
    struct input_meters *meters = &input->shared->meters;
    double buffered_seconds = 0, buffer_seconds = 0;
    bool is_sounding = false;
    int outlet = 0;
    for (struct player *player = input->players; player; player = player->next) {
        count_dropped(meters, player);
        if (!player_is_sounding(player)) continue;
        is_sounding = true;
        outlet = player->config->description.fills_all_outlets ? 0 : player->reader.onset;
        buffered_seconds =
            greater(buffered_seconds, block_reader_buffered_seconds(&player->reader));
        buffer_seconds = greater(buffer_seconds, player->schedule->buffer_seconds);
    }
    atomic_store_explicit(&meters->buffered_seconds, buffered_seconds, memory_order_relaxed);
    atomic_store_explicit(&meters->buffer_seconds, buffer_seconds, memory_order_relaxed);
    atomic_store_explicit(&meters->sent_outlet, outlet, memory_order_relaxed);
    atomic_store_explicit(&meters->route, input->route, memory_order_relaxed);
    atomic_store_explicit(&meters->is_sounding, is_sounding, memory_order_relaxed);
    atomic_store_explicit(&meters->is_muted, input->gain.to == 0, memory_order_relaxed);
    atomic_store_explicit(&meters->has_only_zeros, input->silent_seconds > ZEROS_SECONDS,
                          memory_order_relaxed);
    atomic_store_explicit(&meters->is_ending, input->is_ending, memory_order_relaxed);
}
