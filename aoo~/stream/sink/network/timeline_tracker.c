#include "stream/sink/network/timeline_tracker.h"

#include <stdlib.h>
#include <string.h>

/* For how long only a candidate must send audio to become the present time line. It is longer than
 * most blocks, and than the jitter by which an ended stream's last packets are spread. */
static const double PROOF_SECONDS = 0.1;

void timeline_tracker_release(struct timeline_tracker *timeline)
{
    free(timeline->held_format);
    timeline->held_format = NULL;
}

void timeline_tracker_change(struct timeline_tracker *timeline, uint64_t id, double now)
{
    if (timeline->is_known)
        timeline->former[timeline->former_count++ % FORMER_TIMELINES] = timeline->id;
    timeline->is_known = true;
    timeline->id = id;
    timeline->since = now;
    timeline->has_candidate = false;
}

static bool is_streaming(const struct timeline_tracker *timeline, double now)
{
    return timeline->has_had_audio && now < timeline->audio_at + PROOF_SECONDS;
}

/* A source that answers a ping sent after the present time line began is alive now, so its time
 * line is the newer. */
bool timeline_tracker_admits_ping(const struct timeline_tracker *timeline,
                                  const struct message *message)
{
    if (message->is_translated || !timeline->is_known) return true;
    return timeline->id == message->ping.clock.timeline ||
           (message->kind == MESSAGE_SOURCE_PONG && message->ping.sent >= timeline->since);
}

static bool is_present(const struct timeline_tracker *timeline, const struct format_message *format)
{
    return format->is_timed ? timeline_tracker_is(timeline, format->clock.timeline)
                            : !timeline->is_known;
}

static bool seems_later(const struct timeline_tracker *timeline,
                        const struct format_message *format)
{
    if (!format->is_timed) return true;
    for (unsigned i = 0; i < timeline->former_count && i < FORMER_TIMELINES; i++)
        if (timeline->former[i] == format->clock.timeline) return false;
    return !timeline->is_known ||
           format->clock.card.y + format->clock.wall_offset >= timeline->wall_time;
}

/* An adapter makes time lines up as it goes, so they come in their true order. */
bool timeline_tracker_admits_format(const struct timeline_tracker *timeline,
                                    const struct message *message, double now)
{
    return message->is_translated || is_present(timeline, &message->format) ||
           (seems_later(timeline, &message->format) && !is_streaming(timeline, now));
}

void timeline_tracker_hold_format(struct timeline_tracker *timeline, const struct message *message)
{
    const struct typed_data *metadata = &message->format.metadata;
    struct message *copy = malloc(sizeof *copy + metadata->size);
    if (!copy) return;
    *copy = *message;
    if (metadata->size > 0)
        copy->format.metadata.bytes = memcpy(copy + 1, metadata->bytes, metadata->size);
    timeline_tracker_release(timeline);
    timeline->held_format = copy;
}

struct message *timeline_tracker_take_format(struct timeline_tracker *timeline, int32_t salt,
                                             double now)
{
    struct message *held = timeline->held_format;
    if (!held || held->salt != salt) return NULL;
    if (!is_present(timeline, &held->format) && !seems_later(timeline, &held->format) &&
        !timeline_tracker_note_candidate(timeline, &held->format, salt, now))
        return NULL;
    timeline->held_format = NULL;
    return held;
}

void timeline_tracker_note_audio(struct timeline_tracker *timeline, double now)
{
    timeline->has_had_audio = true;
    timeline->audio_at = now;
    timeline->has_candidate = false;
}

/* Notes may each be shorter than the proof takes, so those of one time line count together. */
bool timeline_tracker_note_candidate(struct timeline_tracker *timeline,
                                     const struct format_message *format, int32_t salt, double now)
{
    const uint64_t id = format->is_timed ? format->clock.timeline : (uint64_t)salt;
    if (!timeline->has_candidate || timeline->candidate_id != id) timeline->candidate_since = now;
    timeline->has_candidate = true;
    timeline->candidate_id = id;
    return now >= timeline->candidate_since + PROOF_SECONDS;
}
