/* Reports to a source how its packets arrive, if it has asked for that. The source's congestion
 * control goes by these reports. For the network thread. */
#pragma once

#include "stream/sink/network/path_delays.h"
#include "stream/sink/network/sink_context.h"

/* Begins as all zeros. */
struct feedback_sender {
    double interval_seconds; /* 0 if the source wants none */
    double sent_at, sent_buffer_seconds;
    double bytes;
    struct delay_window delays;
};

/* `delay` is from the position at which a new block could be sent to our time of its arrival. */
void feedback_sender_note_delay(struct feedback_sender *feedback, double delay);

/* Sends it if it is due, and enough has arrived to go by. `queues` is NULL for a single path. */
void feedback_sender_service(struct feedback_sender *feedback, struct sink_context *context,
                             const struct endpoint *source, double buffer_seconds,
                             struct path_delays *delays);
