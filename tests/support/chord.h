/* A signal that tells its own latency through any codec, on one channel: three tones whose phases
 * repeat together only every two seconds. */
#pragma once

#include "support/world.h"

/* The same on every channel. */
struct signal chord_signal(void);

/* The delayed chord, at its true level, that is nearest to what was played. */
struct chord_fit {
    double seconds; /* the middle of the recording */
    double latency_ms;
    double detuning; /* by how much it is slow: the seconds of latency gained in a second */
    double snr_db;   /* over all that differs from it, on the worst channel */
};

/* Of all that the speaker has recorded, which should be 10 to 50 ms, taking every `stride`th frame.
 * Latencies from -300 to 1700 ms are told apart. A fit that went just before saves time. */
struct chord_fit chord_fit(const struct speaker *speaker, int stride, struct chord_fit previous);
