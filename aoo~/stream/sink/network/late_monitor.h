/* Whether a source's audio has lately come after its time, and whether that has left gaps. For the
 * network thread. */
#pragma once

#include <stdint.h>

/* Begins as all zeros. */
struct late_monitor {
    double audio_until;              /* its audio counts as flowing until then */
    double late_seconds, late_until; /* the worst of late */
    double gaps_until;
    int64_t dropped_blocks;
};

struct receive_stream;

/* A packet of this block has come. */
void late_monitor_note(struct late_monitor *lateness, const struct receive_stream *stream,
                       int32_t wire_seq, double arrived);
