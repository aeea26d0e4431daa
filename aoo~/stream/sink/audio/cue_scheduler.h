/* Holds one source's cues (stream messages) until the sample that each belongs to is played. The
 * cues are EVENT_CUEs that the network thread has allocated. For the audio thread. */
#pragma once

#include "stream/sink/audio/player.h"

/* Begins as all zeros. */
struct cue_scheduler {
    struct fifo waiting; /* in the order of their positions */

    /* For the owner to pass on. */
    struct fifo due;   /* with their `frame` set */
    struct fifo stale; /* too late to be of use */
};

/* Takes a list of cues. Their players must have been added by the next cue_scheduler_advance(). */
void cue_scheduler_add(struct cue_scheduler *cues, struct link *list);

static inline bool cue_scheduler_has_waiting(const struct cue_scheduler *cues)
{
    return cues->waiting.first;
}

/* Moves the cues of this slice, and late ones, to `due` or `stale`. Call it after the source's
 * `players` have rendered the slice. Returns whether it has moved any. */
bool cue_scheduler_advance(struct cue_scheduler *cues, const struct player *players,
                           const struct render_slice *slice);

/* Makes all waiting cues stale; for while no audio runs. */
void cue_scheduler_expire_all(struct cue_scheduler *cues);

/* Moves all cues, of any state, to `leftovers`. */
void cue_scheduler_abandon(struct cue_scheduler *cues, struct fifo *leftovers);
