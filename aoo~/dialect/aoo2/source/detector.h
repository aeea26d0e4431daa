/* Detects which dialect a sink speaks under `protocol auto`: ours, or AOO 2.0's. While the sink is
 * silent, it is probed in the dialect that it is not being sent. Each sink's session has one
 * detector. Network thread. */
#pragma once

#include "dialect/aoo2/io.h"

/* Begins as all zeros, which assumes our own dialect. */
struct aoo2_detector {
    bool is_aoo2;
    bool has_begun; /* a format has been sent */
    double probe_at, interval;
    bool has_been_heard; /* since the last pause in the audio */
};

/* Whether a packet in AOO 2.0's dialect tells anything about the sink. */
bool aoo2_detector_is_evidence(const struct aoo2_detector *detector,
                               const struct aoo2_packet *packet);

/* The sink has shown which dialect it speaks. */
void aoo2_detector_note_answer(struct aoo2_detector *detector, bool is_aoo2, double now);

/* Call it for each message to the sink. Probes go out only with audio, so an idle source sends
 * none. `rate_hz` is that of the stream being sent in AOO 2.0's dialect, if there is one. */
void aoo2_detector_probe_if_due(struct aoo2_detector *detector, const struct aoo2_io *io,
                                const struct message *message, int rate_hz);
