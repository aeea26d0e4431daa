/* Works out why a source is not heard, for the `status` message. For the network thread. */
#pragma once

#include "stream/source/network/stream_segmenter.h"

/* Posts the EVENT_STATUSes: at least one, unless the host has a cause of its own to tell. */
void source_status_post(const struct stream_segmenter *segmenter, struct host_state host,
                        bool is_started);
