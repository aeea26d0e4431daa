/* The top of a sink's network side, and the local endpoint that its port calls. It passes each
 * message to the dispatcher, runs the control thread's commands, services the sessions, and frees
 * what the mixer has returned. For the network thread. */
#pragma once

#include "stream/sink/network/invitation_sender.h"
#include "stream/sink/network/pending_packets.h"
#include "stream/sink/network/session_table.h"

struct receiver {
    struct local_endpoint local_endpoint; /* first, so that its callbacks can find the receiver */

    struct sink_context context;
    struct session_table table;
    struct pending_packets pending;
    struct invitation_sender invitations;
    double common_latency_at; /* when it was last changed */
};

void receiver_init(struct receiver *receiver, struct sink_shared *shared,
                   const struct sink_settings *settings, int rate_hz, uint64_t seed);

/* To destroy a sink, end all sessions, let the mixer return all that it holds, and then release. */
void receiver_end_all_sessions(struct receiver *receiver);
void receiver_release(struct receiver *receiver);
