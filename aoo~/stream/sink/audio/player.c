#include "stream/sink/audio/player.h"

#include "base/numbers.h"
#include "stream/sink/audio/decoder_warm_up.h"

/* A gap of more than this time and more than this many blocks is an underrun: the player stops
 * concealing, fades out, and waits for audio. */
static const double STARVED_SECONDS = 0.06;
enum { STARVED_BLOCKS = 2 };

/* The servo would take too long to catch up with more, so the player jumps. */
static const double MAX_BEHIND_SECONDS = 0.03;

/* A player in sync jumps if it is earlier than this. Less may only be the timing noise of a host
 * that runs late. */
static const double MAX_EARLY_SECONDS = 0.01;

/* An error of less than this is never worth a jump. */
static const double IN_PLACE_SECONDS = 0.5e-3;

/* Without dynamic resampling only a jump can correct the position, so the error may first grow to
 * half the buffer, or to this if that is more. */
static const double LEAST_UNSTEERED_JUMP_SECONDS = 6 * IN_PLACE_SECONDS;

/* So soon after a gap the sound is broken anyway, and a jump does no further harm. */
static const double RECENT_GAP_SECONDS = 0.1;

/* A player that is early by less than one part in this many of its buffer has not caused a gap. */
enum { HARMLESS_BUFFER_PARTS = 100 };

/* A new stream lines up with one that plays early only if that leaves it some of its buffer. */
static const double MAX_JOIN_BUFFER_SHARE = 0.75;

/* A change in the ratio of the clocks that is as large as the servo's whole range is a new rate.
 * The player then jumps, unless its error is one that the servo removes in a second. */
static const double NEW_RATE_STEP = 0.005, GLIDE_SECONDS = 0.005;

struct player *player_init(struct shared_player *shared, struct tick_budget *budget)
{
    struct player *player = (struct player *)shared->audio_state;
    *player = (struct player){
        .shared = shared,
        .config = &shared->config,
        .schedule = &shared->schedules.copies[shared->schedules.turns.reading],
        .next_stamp_position = -INFINITY,
    };
    block_reader_init(&player->reader, shared, budget);
    player_check_release(player);
    return player;
}

static double frame_of(const struct player *player, double position)
{
    return (position - player->config->description.origin) * player->reader.format.rate_hz;
}

static double position_of(const struct player *player, double frame)
{
    return player->config->description.origin + frame / player->reader.format.rate_hz;
}

static double first_frame(const struct player *player)
{
    return (double)(player->reader.first_seq * player->reader.format.block_frames);
}

static double nominal_step(const struct player *player)
{
    return (double)player->reader.format.rate_hz / player->config->output_rate_hz;
}

static double due_position(const struct player *player, const struct render_slice *slice)
{
    return line_at(line_inverse(player->schedule->output), slice->time);
}

static double clock_ratio(const struct player *player, const struct render_slice *slice)
{
    return slice->card_slope / player->schedule->output.slope;
}

static bool is_past_end(const struct player *player, double frame)
{
    const double tail = player->reader.lookahead_frames +
                        (player->schedule->is_cut ? fade_frames(player->reader.format.rate_hz) : 0);
    return frame - tail >= (double)player->schedule->end_frame;
}

static bool is_unwanted(const struct player *player)
{
    return player->is_superseded || player->is_released;
}

/* Two streams of one source that sound together must play the same position, even if that is not
 * quite where the newer one's schedule puts it. Its servo corrects that afterwards. */
static bool can_join(const struct player *player, const struct player *previous, double due)
{
    if (!previous) return false;
    const double ahead = previous->slice_position - due;
    const bool is_gliding = player->config->keeps_place && ahead > -MAX_BEHIND_SECONDS &&
                            previous->since_gap_seconds > RECENT_GAP_SECONDS;
    if (previous->config->serial == player->config->serial)
        return is_gliding || fabs(ahead) < IN_PLACE_SECONDS;
    return players_share_timeline(player, previous) && ahead > -MAX_BEHIND_SECONDS &&
           ahead < MAX_JOIN_BUFFER_SHARE * player->schedule->buffer_seconds;
}

/* Streams on one time line may overlap: the source fades them itself, and marks one that replaces
 * another with `follows_on`. A source without a time line has one stream at a time, and a source
 * that has restarted has left its old streams behind. */
static bool takes_over_from(const struct player *player, const struct player *previous)
{
    return previous && previous->config->serial != player->config->serial &&
           (!players_share_timeline(player, previous) || player->config->description.follows_on);
}

/* Whether it interrupts sound, and so has to fade in. After silence it is a new note, whose attack
 * must not be faded. */
static bool cuts_into(const struct player *player, const struct player *previous)
{
    const struct block_reader *old = &previous->reader;
    return !players_share_timeline(player, previous) && !old->has_fallen_silent;
}

static double start_frame(const struct player *player, const struct player *previous,
                          const struct render_slice *slice)
{
    const double due = due_position(player, slice);
    const double frame =
        frame_of(player, can_join(player, previous, due) ? previous->slice_position : due);
    return player->config->follows_clock ? frame : round(frame);
}

static bool finds_audio(struct player *player, double frame, const struct render_slice *slice)
{
    return block_reader_find_audio(&player->reader, frame,
                                   frame + slice->frames * nominal_step(player));
}

static void try_to_begin(struct player *player, struct player *previous,
                         const struct render_slice *slice)
{
    struct block_reader *reader = &player->reader;
    const bool joins = can_join(player, previous, due_position(player, slice));
    const double frame = start_frame(player, previous, slice);
    if (is_past_end(player, frame)) player->state = PLAYER_DONE;
    if (player->state == PLAYER_DONE || !finds_audio(player, frame, slice) ||
        !decoder_warm_up_to(reader, frame))
        return;

    const bool takes_over = !joins && takes_over_from(player, previous);
    if (takes_over) previous->is_superseded = true;
    const bool fades_in = reader->first_seq > 0 || (takes_over && cuts_into(player, previous));
    block_reader_seek(reader, frame, fades_in);
    player->fade = ramp_resting_at(frame > first_frame(player) ? 0 : 1);
    ramp_aim(&player->fade, 1, fade_frames(slice->rate_hz));
    player->servo.speed = joins && previous->config->follows_clock ? previous->servo.speed
                                                                   : clock_ratio(player, slice);
    player->clock_ratio = clock_ratio(player, slice);
    player->since_gap_seconds = INFINITY;
    player->has_underrun |= player->has_starved;
    player->has_overrun |= player->was_suspended;
    player->has_starved = player->was_suspended = false;
    player->has_begun = player->has_sounded = true;
    player->state = PLAYER_PLAYING;
}

static bool has_new_rate(const struct player *player, const struct render_slice *slice)
{
    return fabs(clock_ratio(player, slice) - player->clock_ratio) > NEW_RATE_STEP;
}

/* A player that is early needs its blocks before they have come. If it is hardly early at all, the
 * gap was packet loss, and is only concealed. */
static bool may_have_caused_gap(const struct player *player)
{
    const double harmless =
        greater(IN_PLACE_SECONDS, player->schedule->buffer_seconds / HARMLESS_BUFFER_PARTS);
    return player->since_gap_seconds < RECENT_GAP_SECONDS && player->behind_seconds < -harmless;
}

/* A jump is a short dip in level, so the servo is preferred unless the sound is broken anyway. */
static bool must_jump(const struct player *player, const struct render_slice *slice)
{
    const double behind = player->behind_seconds;
    if (behind > MAX_BEHIND_SECONDS) return true;
    if (player->schedule->must_not_be_early && behind < -MAX_EARLY_SECONDS) return true;
    if (has_new_rate(player, slice) && fabs(behind) > GLIDE_SECONDS) return true;
    if (slice->is_after_xrun) return fabs(behind) > IN_PLACE_SECONDS;
    if (may_have_caused_gap(player)) return true;
    return !player->config->follows_clock &&
           fabs(behind) >
               greater(player->schedule->buffer_seconds / 2, LEAST_UNSTEERED_JUMP_SECONDS);
}

/* The player of the same stream that is to replace this one, or NULL. */
static struct player *successor_of(const struct player *player)
{
    for (struct player *later = player->next; later && player->is_released; later = later->next)
        if (later->config->serial == player->config->serial && !is_unwanted(later)) return later;
    return NULL;
}

/* It sounds on while its successor's decoder warms up, so that both fades begin in one slice. */
static bool awaits_successor(const struct player *player, const struct render_slice *slice)
{
    struct player *successor = successor_of(player);
    if (!successor || successor->state != PLAYER_WAITING ||
        successor->config->output_rate_hz != slice->rate_hz)
        return false;
    successor->schedule = schedule_box_read(&successor->shared->schedules);
    if (!successor->schedule->is_known) return false;
    const double frame = start_frame(successor, player, slice);
    return finds_audio(successor, frame, slice) && !decoder_warm_up_to(&successor->reader, frame);
}

static void fade_out_if_needed(struct player *player, const struct render_slice *slice)
{
    struct block_reader *reader = &player->reader;
    player->has_starved =
        reader->missing_blocks > STARVED_BLOCKS &&
        reader->missing_blocks * format_block_seconds(&reader->format) > STARVED_SECONDS;
    const bool jumps = must_jump(player, slice);
    if (!player->has_starved && !jumps &&
        (!is_unwanted(player) || awaits_successor(player, slice)) &&
        !block_reader_has_overshot(reader, player->schedule))
        return;
    if (jumps && player->behind_seconds > 0) {
        player->has_overrun = true;
        block_reader_excuse_gap(reader);
    }
    player->state = PLAYER_FADING_OUT;
    ramp_aim(&player->fade, 0, fade_frames(slice->rate_hz));
}

static void play(struct player *player, const struct render_slice *slice, struct planes output)
{
    struct block_reader *reader = &player->reader;
    const double seconds = (double)slice->frames / slice->rate_hz;
    double step = nominal_step(player);
    if (has_new_rate(player, slice)) player->servo.speed = clock_ratio(player, slice);
    player->clock_ratio = clock_ratio(player, slice);
    if (player->config->follows_clock)
        step *= servo_steer(&player->servo, player->clock_ratio, player->behind_seconds, seconds);
    const struct player *successor = successor_of(player);
    reader->later_ring = successor ? successor->reader.ring : NULL;
    block_reader_read(reader, player->schedule, output, slice->frames, step);

    /* Each stream decodes at another point of its block, so that not all do in the same tick. The
     * fractions of the multiples of the golden ratio spread any number of them evenly. */
    block_reader_decode_ahead(reader, player->schedule,
                              (double)(player->config->serial * 0x9e3779b97f4a7c15U >> 48) /
                                  0x1p16);
    player->since_gap_seconds =
        reader->missing_blocks > 0 ? 0 : player->since_gap_seconds + seconds;
    if (is_past_end(player, block_reader_position(reader)) &&
        !block_reader_has_overshot(reader, player->schedule))
        player->state = PLAYER_DONE;
}

bool player_render(struct player *player, struct player *previous, const struct render_slice *slice,
                   struct planes output)
{
    player->schedule = schedule_box_read(&player->shared->schedules);
    const bool has_faded_out = player->state == PLAYER_FADING_OUT && !ramp_is_moving(&player->fade);
    if (has_faded_out || slice->rate_hz != player->config->output_rate_hz)
        player->state = PLAYER_WAITING;
    if (player->state == PLAYER_WAITING && is_unwanted(player)) player->state = PLAYER_DONE;
    if (player->state == PLAYER_WAITING && player->schedule->is_known &&
        slice->rate_hz == player->config->output_rate_hz)
        try_to_begin(player, previous, slice);
    if (!player_is_sounding(player)) return false;

    player->slice_position = position_of(player, block_reader_position(&player->reader));
    player->behind_seconds = due_position(player, slice) - player->slice_position;
    if (player->state == PLAYER_PLAYING) fade_out_if_needed(player, slice);
    play(player, slice, output);
    return true;
}

void player_suspend(struct player *player)
{
    player->was_suspended |= player->state == PLAYER_PLAYING;
    block_reader_excuse_gap(&player->reader);
    if (player->state != PLAYER_DONE)
        player->state = is_unwanted(player) ? PLAYER_DONE : PLAYER_WAITING;
}
