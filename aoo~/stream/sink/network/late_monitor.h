/* Notes whether a source's audio has recently come too late to be played, and whether that has left
 * gaps. sink_status.h reports it. For the network thread. */
#pragma once

#include "stream/sink/network/receive_stream.h"

/* Begins as all zeros. */
struct late_monitor {
    double audio_until;              /* its audio counts as flowing until then */
    double late_seconds, late_until; /* the worst recent lateness, and until when it counts */
    double gaps_until;               /* it counts as having gaps until then */
    int64_t dropped_blocks;
};

/* A packet of this block has come. */
void late_monitor_note(struct late_monitor *lateness, const struct receive_stream *stream,
                       int32_t wire_seq, double arrived);
