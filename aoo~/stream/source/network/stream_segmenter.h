/* Cuts a source's audio into streams. One begins or ends at `start` and `stop`, where the gate
 * opens and closes, at a change of format, and wherever the captured audio has a gap. It owns the
 * streams, and feeds them through the stream encoder. For the network thread. */
#pragma once

#include "stream/source/network/send_stream.h"
#include "stream/source/shared/source_command.h"

struct stream_segmenter {
    struct source_context *context;
    struct format format;

    struct send_stream *newest;  /* heads the list of all that are kept */
    struct send_stream *current; /* the one whose end is not yet known, or NULL */
    uint64_t stream_count;

    struct fifo timed_commands; /* starts, stops and cues that wait for their frame */
    int timed_count;
    uint64_t timed_done;          /* how many have ever been applied */
    struct source_command *start; /* the latest, for its metadata; NULL while stopped */
    bool wants_restart;
    bool input_may_be_late;
    int64_t last_loud_frame;

    /* The last chunk. With the gate on, its audio is kept to lead into the next attack. */
    struct chunk previous;
    bool has_previous_audio;
    double previous_at;
    float *previous_samples;
};

void stream_segmenter_release(struct stream_segmenter *segmenter);

/* Takes over a timed command. */
void stream_segmenter_add_command(struct stream_segmenter *segmenter, struct source_command *timed);

void stream_segmenter_feed(struct stream_segmenter *segmenter, const struct chunk *chunk);

/* Ends streams whose input has stopped, and frees old ones. Returns when to call again. */
double stream_segmenter_service(struct stream_segmenter *segmenter);

/* There is nothing to send until the audio up to this frame has been captured, */
int64_t stream_segmenter_wake_frame(const struct stream_segmenter *segmenter);

/* unless audio after this frame passes the gate, and so begins a stream. */
int64_t stream_segmenter_gate_wake_frame(const struct stream_segmenter *segmenter);

/* Whether no stream needs more audio. */
bool stream_segmenter_is_idle(const struct stream_segmenter *segmenter);
