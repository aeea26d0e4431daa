#include "stream/sink/audio/cue_scheduler.h"

#include "base/numbers.h"

/* A cue up to this late is still delivered, since without it a note may be left hanging. Older ones
 * are dropped, so that a long stall does not end in a flood of them. */
static const double STALE_SECONDS = 1;

/* Bounds the time spent on sorting in one tick. Only a flood of cues out of order reaches it; the
 * rest of those are appended unsorted, and so come late. */
enum { MAX_SORTING_STEPS = 1 << 16 };

static bool comes_before(const struct link *a, const struct link *b)
{
    const struct event *first = (const struct event *)a, *second = (const struct event *)b;
    return first->position < second->position ||
           (first->position == second->position && first->cue_seq < second->cue_seq);
}

void cue_scheduler_add(struct cue_scheduler *cues, struct link *list)
{
    struct fifo *waiting = &cues->waiting;
    int steps = 0;
    for (struct link *cue = list, *next; cue; cue = next) {
        next = cue->next;
        if (!waiting->first || steps > MAX_SORTING_STEPS || !comes_before(cue, waiting->last)) {
            fifo_push(waiting, cue);
            continue;
        }
        struct link **place = &waiting->first;
        for (; !comes_before(cue, *place); steps++) place = &(*place)->next;
        cue->next = *place;
        *place = cue;
    }
}

/* The newest player of the cue's stream, or NULL. */
static const struct player *player_of(const struct player *players, const struct event *cue)
{
    const struct player *found = NULL;
    for (const struct player *player = players; player; player = player->next)
        if (player->config->serial == cue->stream_serial) found = player;
    return found;
}

/* Where the first waiting cue goes in this slice; NULL if it has to wait on. */
static struct fifo *schedule_first(struct cue_scheduler *cues, const struct player *players,
                                   const struct render_slice *slice)
{
    struct event *cue = (struct event *)cues->waiting.first;
    const struct player *player = player_of(players, cue);
    if (!player) return &cues->stale;
    if (!player->schedule->is_known) return NULL;
    const double position = player_is_sounding(player)
                                ? player->slice_position
                                : line_at(line_inverse(player->schedule->output), slice->time);
    const double offset_frames = round((cue->position - position) * slice->rate_hz);
    if (offset_frames >= slice->frames) return NULL;
    if (position - cue->position > STALE_SECONDS) return &cues->stale;
    cue->frame = slice->first_frame + (int64_t)greater(offset_frames, 0);
    return &cues->due;
}

bool cue_scheduler_advance(struct cue_scheduler *cues, const struct player *players,
                           const struct render_slice *slice)
{
    bool has_moved = false;
    for (struct fifo *to; cues->waiting.first && (to = schedule_first(cues, players, slice));) {
        fifo_push(to, fifo_pop(&cues->waiting));
        has_moved = true;
    }
    return has_moved;
}

void cue_scheduler_expire_all(struct cue_scheduler *cues)
{
    fifo_push_all(&cues->stale, cues->waiting.first);
    cues->waiting = (struct fifo){0};
}

void cue_scheduler_abandon(struct cue_scheduler *cues, struct fifo *leftovers)
{
    fifo_push_all(leftovers, cues->waiting.first);
    fifo_push_all(leftovers, cues->due.first);
    fifo_push_all(leftovers, cues->stale.first);
    *cues = (struct cue_scheduler){0};
}
