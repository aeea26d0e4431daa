/* Works out why a sink is silent. For the network thread. */
#pragma once

#include "stream/sink/playback.h"
#include "stream/sink/roster.h"

/* Posts the EVENT_STATUSes: at least one, unless the host has a cause of its own to tell. */
void sink_status_post(struct desk *desk, const struct roster *roster,
                      const struct playback *playback);
