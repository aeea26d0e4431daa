#include "stream/sink/voice.h"

#include "base/numbers.h"
#include "stream/sink/warm_up.h"

static const double STARVED_SECONDS = 0.06;
static const double MAX_BEHIND_SECONDS = 0.03; /* more would take the servo too long */
static const double MAX_EARLY_SECONDS = 0.01;  /* in sync; less may be the noise of a late host */
static const double IN_PLACE_SECONDS = 0.5e-3;
static const double RECENT_GAP_SECONDS = 0.1;

/* A change of the clocks' ratio that is as large as the servo's whole range; and what it glides
 * through in a second. */
static const double NEW_RATE_STEP = 0.005, GLIDE_SECONDS = 0.005;

static double frame_of(const struct voice *voice, double position)
{
    return (position - voice->plan.description.origin) * voice->reader.format.rate_hz;
}

static double position_of(const struct voice *voice, double frame)
{
    return voice->plan.description.origin + frame / voice->reader.format.rate_hz;
}

static double first_frame(const struct voice *voice)
{
    return (double)(voice->reader.first_seq * voice->reader.format.block_frames);
}

static double nominal_step(const struct voice *voice)
{
    return (double)voice->reader.format.rate_hz / voice->plan.output_rate_hz;
}

static double due_position(const struct voice *voice, const struct slice *slice)
{
    return line_at(line_inverse(voice->schedule->output), slice->time);
}

static double clock_ratio(const struct voice *voice, const struct slice *slice)
{
    return slice->card_slope / voice->schedule->output.slope;
}

static bool is_past_end(const struct voice *voice, double frame)
{
    const double tail = voice->reader.lookahead_frames +
                        (voice->schedule->is_cut ? fade_frames(voice->reader.format.rate_hz) : 0);
    return frame - tail >= (double)voice->schedule->end_frame;
}

static bool is_unwanted(const struct voice *voice)
{
    return voice->is_displaced || voice->is_let_go;
}

/* Two streams of one source that sound together must read the time line at the same place, even
 * if that is not quite where the newer one belongs: its servo sees to that afterwards. */
static bool can_join(const struct voice *voice, const struct voice *elder, double due)
{
    if (!elder) return false;
    const double ahead = elder->slice_position - due;
    const bool is_gliding = voice->plan.keeps_place && ahead > -MAX_BEHIND_SECONDS &&
                            elder->since_gap_seconds > RECENT_GAP_SECONDS;
    if (elder->plan.serial == voice->plan.serial)
        return is_gliding || fabs(ahead) < IN_PLACE_SECONDS;
    return share_timeline(voice, elder) && ahead > -MAX_BEHIND_SECONDS &&
           ahead < 0.75 * voice->schedule->buffer_seconds;
}

/* Our sources say so, and fade their own streams. Any other has one stream at a time, and so has
 * one that has begun anew. */
static bool takes_over_from(const struct voice *voice, const struct voice *elder)
{
    return elder && elder->plan.serial != voice->plan.serial &&
           (!share_timeline(voice, elder) || voice->plan.description.follows_on);
}

/* After silence it is a new note, whose attack must not be faded. */
static bool cuts_into(const struct voice *voice, const struct voice *elder)
{
    const struct reader *old = &elder->reader;
    return !share_timeline(voice, elder) && !old->has_fallen_silent;
}

static double start_frame(const struct voice *voice, const struct voice *elder,
                          const struct slice *slice)
{
    const double due = due_position(voice, slice);
    const double frame = frame_of(voice, can_join(voice, elder, due) ? elder->slice_position : due);
    return voice->plan.is_steered ? frame : round(frame);
}

static bool finds_audio(struct voice *voice, double frame, const struct slice *slice)
{
    return reader_find_audio(&voice->reader, frame, frame + slice->frames * nominal_step(voice));
}

static void try_to_begin(struct voice *voice, struct voice *elder, const struct slice *slice)
{
    struct reader *reader = &voice->reader;
    const bool joins = can_join(voice, elder, due_position(voice, slice));
    const double frame = start_frame(voice, elder, slice);
    if (is_past_end(voice, frame)) voice->state = VOICE_DONE;
    if (voice->state == VOICE_DONE || !finds_audio(voice, frame, slice) ||
        !warm_up_reader(reader, frame))
        return;

    const bool takes_over = !joins && takes_over_from(voice, elder);
    if (takes_over) elder->is_displaced = true;
    const bool fades_in = reader->first_seq > 0 || (takes_over && cuts_into(voice, elder));
    reader_seek(reader, frame, fades_in);
    voice->fade = ramp_resting_at(frame > first_frame(voice) ? 0 : 1);
    ramp_aim(&voice->fade, 1, fade_frames(slice->rate_hz));
    voice->servo.speed =
        joins && elder->plan.is_steered ? elder->servo.speed : clock_ratio(voice, slice);
    voice->clock_ratio = clock_ratio(voice, slice);
    voice->since_gap_seconds = INFINITY;
    voice->has_underrun |= voice->has_starved;
    voice->has_overrun |= voice->was_suspended;
    voice->has_starved = voice->was_suspended = false;
    voice->has_begun = voice->has_sounded = true;
    voice->state = VOICE_PLAYING;
}

static bool has_new_rate(const struct voice *voice, const struct slice *slice)
{
    return fabs(clock_ratio(voice, slice) - voice->clock_ratio) > NEW_RATE_STEP;
}

/* By being early. With hardly any of its buffer missing, the gap was a loss and is concealed. */
static bool may_have_caused_gap(const struct voice *voice)
{
    const double harmless = greater(IN_PLACE_SECONDS, voice->schedule->buffer_seconds / 100);
    return voice->since_gap_seconds < RECENT_GAP_SECONDS && voice->behind_seconds < -harmless;
}

/* A jump is a short dip in level, so the servo is preferred unless the sound is broken anyway. */
static bool must_jump(const struct voice *voice, const struct slice *slice)
{
    const double behind = voice->behind_seconds;
    if (behind > MAX_BEHIND_SECONDS) return true;
    if (voice->schedule->must_not_be_early && behind < -MAX_EARLY_SECONDS) return true;
    if (has_new_rate(voice, slice) && fabs(behind) > GLIDE_SECONDS) return true;
    if (slice->is_after_xrun) return fabs(behind) > IN_PLACE_SECONDS;
    if (may_have_caused_gap(voice)) return true;
    return !voice->plan.is_steered &&
           fabs(behind) > greater(voice->schedule->buffer_seconds / 2, 6 * IN_PLACE_SECONDS);
}

/* The voice of the same stream that it was dismissed for, or NULL. */
static struct voice *successor_of(const struct voice *voice)
{
    for (struct voice *later = voice->next; later && voice->is_let_go; later = later->next)
        if (later->plan.serial == voice->plan.serial && !is_unwanted(later)) return later;
    return NULL;
}

/* It sounds on while its successor's decoder warms up, so that both fades begin in one slice. */
static bool awaits_successor(const struct voice *voice, const struct slice *slice)
{
    struct voice *successor = successor_of(voice);
    if (!successor || successor->state != VOICE_WAITING ||
        successor->plan.output_rate_hz != slice->rate_hz)
        return false;
    successor->schedule = schedule_box_read(&successor->schedules);
    if (!successor->schedule->is_known) return false;
    const double frame = start_frame(successor, voice, slice);
    return finds_audio(successor, frame, slice) && !warm_up_reader(&successor->reader, frame);
}

static void decide_whether_to_leave(struct voice *voice, const struct slice *slice)
{
    struct reader *reader = &voice->reader;
    voice->has_starved =
        reader->missing_blocks > 2 &&
        reader->missing_blocks * format_block_seconds(&reader->format) > STARVED_SECONDS;
    const bool jumps = must_jump(voice, slice);
    if (!voice->has_starved && !jumps && (!is_unwanted(voice) || awaits_successor(voice, slice)) &&
        !reader_has_overshot(reader, voice->schedule))
        return;
    if (jumps && voice->behind_seconds > 0) {
        voice->has_overrun = true;
        reader->last_played_seq = -1;
    }
    voice->state = VOICE_LEAVING;
    ramp_aim(&voice->fade, 0, fade_frames(slice->rate_hz));
}

static void play(struct voice *voice, const struct slice *slice, struct planes output)
{
    struct reader *reader = &voice->reader;
    const double seconds = (double)slice->frames / slice->rate_hz;
    double step = nominal_step(voice);
    if (has_new_rate(voice, slice)) voice->servo.speed = clock_ratio(voice, slice);
    voice->clock_ratio = clock_ratio(voice, slice);
    if (voice->plan.is_steered)
        step *= servo_steer(&voice->servo, voice->clock_ratio, voice->behind_seconds, seconds);
    const struct voice *successor = successor_of(voice);
    reader->later_ring = successor ? successor->reader.ring : NULL;
    reader_read(reader, voice->schedule, output, slice->frames, step);

    /* Multiples of the golden ratio spread any number of streams evenly. */
    reader_work_ahead(reader, voice->schedule,
                      (double)(voice->plan.serial * 0x9e3779b97f4a7c15U >> 48) / 0x1p16);
    voice->since_gap_seconds = reader->missing_blocks > 0 ? 0 : voice->since_gap_seconds + seconds;
    if (is_past_end(voice, reader_position(reader)) &&
        !reader_has_overshot(reader, voice->schedule))
        voice->state = VOICE_DONE;
}

bool voice_render(struct voice *voice, struct voice *elder, const struct slice *slice,
                  struct planes output)
{
    voice->schedule = schedule_box_read(&voice->schedules);
    const bool has_left = voice->state == VOICE_LEAVING && !ramp_is_moving(&voice->fade);
    if (has_left || slice->rate_hz != voice->plan.output_rate_hz) voice->state = VOICE_WAITING;
    if (voice->state == VOICE_WAITING && is_unwanted(voice)) voice->state = VOICE_DONE;
    if (voice->state == VOICE_WAITING && voice->schedule->is_known &&
        slice->rate_hz == voice->plan.output_rate_hz)
        try_to_begin(voice, elder, slice);
    if (!voice_is_sounding(voice)) return false;

    voice->slice_position = position_of(voice, reader_position(&voice->reader));
    voice->behind_seconds = due_position(voice, slice) - voice->slice_position;
    if (voice->state == VOICE_PLAYING) decide_whether_to_leave(voice, slice);
    play(voice, slice, output);
    return true;
}

void voice_suspend(struct voice *voice)
{
    voice->was_suspended |= voice->state == VOICE_PLAYING;
    voice->reader.last_played_seq = -1;
    if (voice->state != VOICE_DONE) voice->state = is_unwanted(voice) ? VOICE_DONE : VOICE_WAITING;
}
