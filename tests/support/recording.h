/* A sink of support/world.h that records, with the tracks that it has delivered. */
#pragma once

#include "support/meters.h"

enum { RECORDING_TRACKS = 8, RECORDING_GAPS = 64 };

struct recorded_track {
    int rate_hz, channels;
    int64_t frames, capacity; /* up to its last audio; and allocated */
    float *samples;           /* interleaved */
    int64_t delivered_frames;
    int gap_count;
    struct recorded_gap {
        enum take_piece_kind kind;
        double from, to; /* in seconds of the take */
    } gaps[RECORDING_GAPS];
};

struct recording {
    struct speaker *speaker;
    double began; /* in true seconds */
    int track_count;
    struct recorded_track tracks[RECORDING_TRACKS];
    double seconds, ended; /* its length, and the true time at which that was told; or 0 */
};

/* Begins a take that waits 5 s, at the host's rate. */
struct recording *recording_create(struct host *host, bool is_exact);

/* Destroys the world too. */
void recording_destroy(struct recording *recording);

/* Runs the world up to this time, reading the take as a host would. */
void recording_run_until(struct recording *recording, double seconds);

/* Ends the take now, and runs the world until it is complete. */
void recording_finish(struct recording *recording);

static inline float track_sample(const struct recorded_track *track, int channel, int64_t frame)
{
    return frame < track->frames ? track->samples[frame * track->channels + channel] : 0;
}

/* The first frame from `from` on that is not 0. */
int64_t track_first_sound(const struct recorded_track *track, int64_t from);

/* Of these frames, the samples that are not those of the noise signal from `noise_frame` on. */
int64_t track_wrong_noise(const struct recorded_track *track, int64_t frame, int64_t frames,
                          int64_t noise_frame);

/* The true time at which the probe in the track was captured; NaN in silence. */
double track_capture_seconds(const struct recorded_track *track, double take_seconds);
