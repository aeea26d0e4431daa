/* The tracks of a take, and which source each belongs to. A track outlasts its source's session, so
 * that a source that comes back goes on in it. For the control thread. */
#pragma once

#include "base/bounds.h"
#include "stream/sink/recording/take.h"
#include "stream/sink/shared/shared_input.h"
#include "time/line.h"

enum { MAX_TRACKS = MAX_FAR_ENDS };

/* The streams of one source share a track if they agree in these. */
struct track_shape {
    int channels, rate_hz;
    int onset; /* streams that play side by side differ in it */
};

struct track_owner {
    struct shared_input *input; /* NULL once its session has ended */
    struct endpoint endpoint;
    uint64_t timeline;
};

struct track {
    int number;
    struct track_shape shape;
    struct track_owner owner;

    int64_t end_frame; /* of its audio and gaps so far */
    bool is_broken;    /* its last stream broke off at `end_frame` */

    /* From a position to the seconds of the take, as its latest audio was placed. */
    bool has_anchor;
    struct line anchor;
};

/* Begins as all zeros. */
struct track_table {
    struct track tracks[MAX_TRACKS];
    int count;
};

/* The track in which this source goes on, or else a new one; NULL if there are too many. A track of
 * another session is taken over only if that has not been heard from after `silent_since`. */
struct track *track_table_find(struct track_table *table, const struct track_owner *source,
                               struct track_shape shape, double silent_since);

void track_table_forget_input(struct track_table *table, const struct shared_input *input);

/* Tells the host of the frames from `from` to `to`, as far as they lie within the take. Audio is in
 * the take's `samples`, and has to lie within it. */
void track_deliver(struct track *track, const struct take *take, enum take_piece_kind kind,
                   int64_t from, int64_t to);

/* The track goes on at this frame, or ends there. Reports the gap, if it was broken. */
void track_resume(struct track *track, const struct take *take, int64_t frame);
