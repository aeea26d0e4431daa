/* The least delay of a trace as time goes on. It moves for two reasons, which this tells apart: the
 * two clocks drift, and queues fill and drain. A pure function. */
#pragma once

#include "program/aoo/check/trace.h"

struct delay_floor {
    double drift; /* seconds of seeming delay in each second */
    double most_queue_seconds, usual_queue_seconds;
    double growth; /* of the queue in each second, if it has grown to the very end; else 0 */
};

/* Takes the drift out of the delays, and makes the least of them 0. `trip_rise_seconds` is as for
 * path_findings_of(). False without memory. */
bool delay_floor_remove(struct packet_trace *trace, double trip_rise_seconds,
                        struct delay_floor *floor);
