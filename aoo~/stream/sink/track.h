/* One source as the audio thread sees it: its voices, how they are mixed, and its cues. The
 * network thread makes a track, lends it, and frees it when it comes back. */
#pragma once

#include "stream/sink/voice.h"

enum { MAX_WAITING_CUE_BYTES = 16 << 20 };

/* What the network thread wants to know. Relaxed atomics, each good by itself. */
struct track_meters {
    _Atomic int64_t played_blocks, dropped_blocks;
    _Atomic int64_t behind_microseconds;
    _Atomic int64_t waiting_cue_bytes;
};

struct track {
    struct mixer_command arrival, departure;

    /* Shared. */
    struct mpsc_queue new_cues; /* events; `frame` holds the stream's serial until they are due */
    struct track_meters meters;

    /* The audio thread's. */
    struct track *next;
    struct endpoint endpoint;
    struct endpoint aliases[MAX_SINK_PATHS]; /* by its other paths; port 0 if unused */
    struct voice *voices;                    /* oldest first */
    bool is_ending;
    struct ramp gain;
    int route;
    double silent_seconds;
    struct fifo cues, due_cues;

    /* What the patch has been told. */
    bool is_listed, has_format, has_news;
    struct endpoint listed_endpoint;
    struct format format;
    uint64_t started_serial; /* 0 after `stop` */
    enum play_state state;
};

/* Where a slice is mixed to. */
struct bus {
    struct planes output, scratch;
    int channels;
    int *sounding_counts; /* for each channel, if anyone wants to know */
};

/* For the network thread. Destroy it only without voices. */
struct track *track_create(const struct endpoint *endpoint);
void track_destroy(struct track *track);

void track_add_voice(struct track *track, struct voice *voice);

/* Adds the slice into the bus. Sets `has_news` if there is something to report. */
void track_render(struct track *track, const struct slice *slice, const struct bus *bus);

/* In place of rendering, while the output has stopped. */
void track_suspend(struct track *track);

/* Not real-time safe. Queues the events for all that has happened, and gives back the voices that
 * are finished. Returns whether the track is finished too. */
bool track_report(struct track *track, struct fifo *events, struct mpsc_queue *returns);

/* Whether its buffer is empty (0) or full (1). */
double track_fill_ratio(struct track *track, double capacity_seconds);
