/* Turns what a track's voices have done into events, outside the perform routine. */
#include "stream/sink/track.h"

#include "base/numbers.h"
#include "stream/sink/track_cues.h"

struct report {
    struct track *track;
    struct fifo *events;
};

static void tell(struct report report, enum event_kind kind, const double *figures, int count)
{
    event_push(report.events, event_with_figures(kind, &report.track->endpoint, figures, count));
}

static void tell_count(struct report report, enum event_kind kind, int64_t *count)
{
    if (*count > 0) tell(report, kind, &(double){(double)*count}, 1);
    *count = 0;
}

static void tell_flag(struct report report, enum event_kind kind, bool *flag)
{
    if (*flag) tell(report, kind, NULL, 0);
    *flag = false;
}

static void tell_state(struct report report, enum play_state state)
{
    if (state != report.track->state) tell(report, EVENT_STATE, &(double){state}, 1);
    report.track->state = state;
}

static void tell_stop(struct report report)
{
    if (report.track->started_serial) tell(report, EVENT_STOP, NULL, 0);
    report.track->started_serial = 0;
}

static void tell_endpoint(struct report report)
{
    struct track *track = report.track;
    if (track->is_listed && endpoint_equal(&track->listed_endpoint, &track->endpoint)) return;
    if (track->is_listed)
        event_push(report.events, event_create(EVENT_REMOVE, &track->listed_endpoint, NULL));
    tell(report, EVENT_ADD, NULL, 0);
    track->is_listed = true;
    track->listed_endpoint = track->endpoint;
}

static void tell_format(struct report report, const struct format *format)
{
    struct track *track = report.track;
    if (track->has_format && format_equal(&track->format, format)) return;
    struct event *event = event_create(EVENT_FORMAT, &track->endpoint, NULL);
    if (event) event->format = *format;
    event_push(report.events, event);
    track->format = *format;
    track->has_format = true;
}

static void announce(struct report report, struct voice *voice)
{
    struct track *track = report.track;
    tell_stop(report);
    tell_format(report, &voice->reader.format);
    voice->start_event->endpoint = track->endpoint;
    event_push(report.events, voice->start_event);
    voice->start_event = NULL;
    for (struct voice *other = track->voices; other; other = other->next)
        other->is_announced |= other->plan.serial == voice->plan.serial;
    track->started_serial = voice->plan.serial;
    tell_state(report, STATE_BUFFERING);
}

static void tell_beginning(struct report report, struct voice *voice)
{
    const struct format *format = &voice->reader.format;
    const double figures[] = {
        1e3 * (format_block_seconds(format) + voice->plan.description.lag_seconds),
        1e3 * voice->reader.lookahead_frames / format->rate_hz,
        1e3 * voice->schedule->buffer_seconds,
    };
    tell(report, EVENT_LATENCY, figures, COUNT_OF(figures));
    tell_state(report, STATE_PLAYING);
}

static void tell_time(struct report report, struct voice *voice)
{
    const struct schedule *schedule = voice->schedule;
    const double position = voice->slice_position;
    if (schedule->stamp_seconds <= 0 || position < voice->next_stamp_position) return;
    const double figures[] = {line_at(schedule->captured, position),
                              line_at(schedule->output, position) + schedule->wall_offset};
    tell(report, EVENT_TIME, figures, COUNT_OF(figures));
    const double next = voice->next_stamp_position + schedule->stamp_seconds;
    voice->next_stamp_position = next > position ? next : position + schedule->stamp_seconds;
}

static void report_voice(struct report report, struct voice *voice)
{
    struct track *track = report.track;
    const bool is_next = !track->started_serial && voice->state != VOICE_DONE;
    for (const struct voice *later = voice->next; later; later = later->next)
        voice->is_announced |= later->plan.serial == track->started_serial; /* too late for it */
    if (!voice->is_announced && (voice->has_sounded || is_next)) announce(report, voice);

    tell_flag(report, EVENT_UNDERRUN, &voice->has_underrun);
    tell_flag(report, EVENT_OVERRUN, &voice->has_overrun);
    if (voice->has_begun) tell_beginning(report, voice);
    voice->has_begun = false;
    if (voice_is_sounding(voice)) tell_time(report, voice);

    struct block_counts *counts = &voice->reader.counts;
    if (counts->dropped > 0) atomic_fetch_add(&track->meters.dropped_blocks, counts->dropped);
    tell_count(report, EVENT_BLOCK_DROPPED, &counts->dropped);
    tell_count(report, EVENT_BLOCK_XRUN, &counts->empty);
}

/* Returns whether it has told of a stop. */
static bool tell_ending(struct report report)
{
    bool sounds = false, goes_on = false;
    const struct voice *lasting = NULL;
    for (const struct voice *voice = report.track->voices; voice; voice = voice->next) {
        sounds |= voice_is_sounding(voice);
        goes_on |= voice->plan.serial == report.track->started_serial && voice->state != VOICE_DONE;
        if (voice->state == VOICE_PLAYING && voice->is_announced &&
            voice->schedule->end_frame == INT64_MAX)
            lasting = voice;
    }

    /* A short stream has come and gone beside one that plays on, which is then no stop. */
    if (!goes_on && report.track->started_serial && lasting) {
        report.track->started_serial = lasting->plan.serial;
        tell_format(report, &lasting->reader.format);
        return false;
    }
    if (!sounds && (report.track->state == STATE_PLAYING || !goes_on))
        tell_state(report, STATE_INACTIVE);
    if (goes_on || !report.track->started_serial) return false;
    tell_stop(report);
    return true;
}

bool track_report(struct track *track, struct fifo *events, struct mpsc_queue *returns)
{
    const struct report report = {track, events};
    track->has_news = false;
    tell_endpoint(report);
    do {
        for (struct voice *voice = track->voices; voice; voice = voice->next)
            report_voice(report, voice);
        track_report_cues(track, events);
    } while (tell_ending(report));

    for (struct voice **place = &track->voices, *voice; (voice = *place);) {
        if (voice->state != VOICE_DONE || !atomic_load(&voice->is_dismissed)) {
            place = &voice->next;
            continue;
        }
        *place = voice->next;
        mpsc_queue_push(returns, &voice->command.link);
    }
    if (!track->is_ending || track->voices) return false;
    tell(report, EVENT_REMOVE, NULL, 0);
    return true;
}
