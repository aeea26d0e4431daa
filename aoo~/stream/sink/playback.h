/* What only the audio half knows of how a sink's sources play, for `status`. */
#pragma once

#include "stream/sink/track.h"
#include "stream/status.h"

struct track_playback {
    const struct track *track; /* only to be compared */
    bool is_sounding, is_muted, has_only_zeros;
    int first_outlet; /* of the stream that sounds */
};

struct playback {
    struct host_state host;
    int count;
    struct track_playback tracks[MAX_FAR_ENDS];
};

/* For the audio half's thread. `tracks` is a list; set `host` first. */
void playback_describe(struct playback *playback, const struct track *tracks);

/* All false for a track that it does not have. */
struct track_playback playback_of(const struct playback *playback, const struct track *track);
