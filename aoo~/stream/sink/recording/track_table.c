#include "stream/sink/recording/track_table.h"

/* A gap may end this far beyond the audio, since blocks are fetched ahead. */
static const double GAP_LEAD_SECONDS = 1;

static bool has_shape(const struct track *track, struct track_shape shape)
{
    return track->shape.channels == shape.channels && track->shape.rate_hz == shape.rate_hz &&
           track->shape.onset == shape.onset;
}

static bool is_vacant(const struct track *track, double silent_since)
{
    return !track->owner.input || atomic_load(&track->owner.input->heard_at) <= silent_since;
}

static bool is_same_source(const struct track_owner *a, const struct track_owner *b)
{
    return a->timeline == b->timeline || endpoint_equal(&a->endpoint, &b->endpoint);
}

/* A program that is started again gets another port, and keeps its address and id. */
static bool may_have_restarted(const struct endpoint *before, const struct endpoint *after)
{
    return before->id == after->id && !before->address.peer && !after->address.peer &&
           address_has_ip_of(&before->address, &after->address);
}

/* If a source could be any of several that have gone, it is taken for none of them. */
static struct track *find_known(struct track_table *table, const struct track_owner *source,
                                struct track_shape shape, double silent_since)
{
    struct track *same = NULL, *restarted = NULL;
    int restarted_count = 0;
    for (struct track *track = table->tracks; track < table->tracks + table->count; track++) {
        if (!has_shape(track, shape)) continue;
        if (track->owner.input == source->input) return track;
        if (!is_vacant(track, silent_since)) continue;
        if (is_same_source(&track->owner, source)) same = track;
        if (!may_have_restarted(&track->owner.endpoint, &source->endpoint)) continue;
        restarted = track;
        restarted_count++;
    }
    return same ? same : restarted_count == 1 ? restarted : NULL;
}

struct track *track_table_find(struct track_table *table, const struct track_owner *source,
                               struct track_shape shape, double silent_since)
{
    struct track *track = find_known(table, source, shape, silent_since);
    if (!track) {
        if (table->count == MAX_TRACKS) return NULL;
        track = &table->tracks[table->count++];
        *track = (struct track){.number = table->count, .shape = shape};
    }
    track->has_anchor &= track->owner.timeline == source->timeline;
    track->owner = *source;
    return track;
}

void track_table_forget_input(struct track_table *table, const struct shared_input *input)
{
    for (int i = 0; i < table->count; i++)
        if (table->tracks[i].owner.input == input) table->tracks[i].owner.input = NULL;
}

void track_deliver(struct track *track, const struct take *take, enum take_piece_kind kind,
                   int64_t from, int64_t to)
{
    from = max_int64(from, 0);
    const double seconds = lesser(take->seconds, take_reach_seconds(take) + GAP_LEAD_SECONDS);
    to = min_int64(to, take_frame_at(seconds, track->shape.rate_hz));
    if (to <= from) return;
    track->end_frame = max_int64(track->end_frame, to);
    take->handle(take->owner, &(struct take_piece){
                                  .kind = kind,
                                  .track = track->number,
                                  .source = track->owner.endpoint,
                                  .rate_hz = track->shape.rate_hz,
                                  .channels = track->shape.channels,
                                  .frame = from,
                                  .frames = to - from,
                                  .samples = kind == TAKE_AUDIO ? take->samples : NULL,
                              });
}

void track_resume(struct track *track, const struct take *take, int64_t frame)
{
    if (!track->is_broken || frame < track->end_frame) return;
    track->is_broken = false;
    track_deliver(track, take, TAKE_ABSENT, track->end_frame, frame);
}
