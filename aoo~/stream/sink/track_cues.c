#include "stream/sink/track_cues.h"

#include "base/numbers.h"

#include <stdlib.h>

/* A late cue is better than none, which may leave a note hanging; but not a flood of old ones. */
static const double STALE_SECONDS = 1;
enum { STALE_FRAME = -1 };

/* Of sorting in one tick. Past it, which takes a flood in disorder, cues go last and come late. */
enum { MAX_SORTING_STEPS = 1 << 16 };

static bool comes_before(const struct link *a, const struct link *b)
{
    const struct event *first = (const struct event *)a, *second = (const struct event *)b;
    return first->position < second->position ||
           (first->position == second->position && first->token < second->token);
}

void track_add_cues(struct track *track, struct link *cues)
{
    int steps = 0;
    for (struct link *cue = cues, *next; cue; cue = next) {
        next = cue->next;
        if (!track->cues.first || steps > MAX_SORTING_STEPS ||
            !comes_before(cue, track->cues.last)) {
            fifo_push(&track->cues, cue);
            continue;
        }
        struct link **place = &track->cues.first;
        for (; !comes_before(cue, *place); steps++) place = &(*place)->next;
        cue->next = *place;
        *place = cue;
    }
}

static const struct voice *voice_of(const struct track *track, const struct event *cue)
{
    const struct voice *found = NULL;
    for (const struct voice *voice = track->voices; voice; voice = voice->next)
        if (voice->plan.serial == (uint64_t)cue->frame) found = voice;
    return found;
}

static void release_first(struct track *track, int64_t frame)
{
    struct event *cue = (struct event *)fifo_pop(&track->cues);
    cue->frame = frame;
    fifo_push(&track->due_cues, &cue->link);
    track->has_news = true;
}

void track_release_cues(struct track *track, const struct slice *slice)
{
    for (const struct event *cue; (cue = (const struct event *)track->cues.first);) {
        const struct voice *voice = voice_of(track, cue);
        if (!voice) {
            release_first(track, STALE_FRAME);
            continue;
        }
        if (!voice->schedule->is_known) return;
        const double now = voice_is_sounding(voice)
                               ? voice->slice_position
                               : line_at(line_inverse(voice->schedule->output), slice->time);
        const double offset = round((cue->position - now) * slice->rate_hz);
        if (offset >= slice->frames) return;
        const bool is_stale = now - cue->position > STALE_SECONDS;
        release_first(track,
                      is_stale ? STALE_FRAME : slice->first_frame + (int64_t)greater(offset, 0));
    }
}

void track_expire_cues(struct track *track)
{
    while (track->cues.first) release_first(track, STALE_FRAME);
}

void track_report_cues(struct track *track, struct fifo *events)
{
    for (struct event *cue; (cue = (struct event *)fifo_pop(&track->due_cues));) {
        atomic_fetch_sub(&track->meters.waiting_cue_bytes,
                         (int64_t)(sizeof *cue + cue->content.size));
        cue->endpoint = track->endpoint;
        if (cue->frame == STALE_FRAME)
            free(cue);
        else
            event_push(events, cue);
    }
}
