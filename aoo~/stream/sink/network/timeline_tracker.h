/* Tracks which time line a source is on. A source takes a new one whenever it restarts, and packets
 * of earlier ones may arrive after that. Time lines are random numbers without an order, so the
 * present one is told by this evidence, from strong to weak: an answer to a fresh ping, audio that
 * keeps coming, and the wall clock. For the network thread. */
#pragma once

#include "wire/message.h"

/* How many earlier time lines are remembered, so that their late formats are not believed. */
enum { FORMER_TIMELINES = 8 };

/* Begins as all zeros. */
struct timeline_tracker {
    bool is_known; /* false for a source that tells none */
    uint64_t id;
    double since;     /* when we changed to it */
    double wall_time; /* the source's, as last told */
    uint64_t former[FORMER_TIMELINES];
    unsigned former_count;

    bool has_had_audio;
    double audio_at;

    /* A stream on another time line, which has sent audio while this one has sent none. */
    bool has_candidate;
    uint64_t candidate_id; /* its time line, or else its salt */
    double candidate_since;

    struct message *held_format; /* of another time line; its metadata lies behind it */
};

void timeline_tracker_release(struct timeline_tracker *timeline);

static inline bool timeline_tracker_is(const struct timeline_tracker *timeline, uint64_t id)
{
    return timeline->is_known && timeline->id == id;
}

void timeline_tracker_change(struct timeline_tracker *timeline, uint64_t id, double now);

/* Whether a ping or pong is of the present time line, or proves that its own has replaced that. */
bool timeline_tracker_admits_ping(const struct timeline_tracker *timeline,
                                  const struct message *message);

/* Whether a format can be believed on its own. If not, hold it until its audio comes. */
bool timeline_tracker_admits_format(const struct timeline_tracker *timeline,
                                    const struct message *message, double now);
void timeline_tracker_hold_format(struct timeline_tracker *timeline, const struct message *message);

/* A packet with this salt has come. Returns the held format, for the caller to free, if that is now
 * to be believed; else NULL. */
struct message *timeline_tracker_take_format(struct timeline_tracker *timeline, int32_t salt,
                                             double now);

/* New audio has come: for the first, on the present time line; for the second, on another. The
 * second returns whether that has gone on for long enough to be the live one. */
void timeline_tracker_note_audio(struct timeline_tracker *timeline, double now);
bool timeline_tracker_note_candidate(struct timeline_tracker *timeline,
                                     const struct format_message *format, int32_t salt, double now);
