/* The core's events, in the words of the Pd interface. */
#pragma once

#include "node/presence.h"
#include "pd/output.h"
#include "stream/event.h"

/* From now on, `time` events count seconds from this moment. */
void event_output_begin_time(void);

/* For any kind but EVENT_PROBLEM. */
struct output *event_output(const struct event *event);

struct output *discovery_event_output(const struct discovery_event *event);
