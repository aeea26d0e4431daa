/* The network half of a sink: hands each message to its source's streams, carries out the audio
 * half's commands, and frees what that has finished with. */
#pragma once

#include "stream/sink/network/invitation_sender.h"
#include "stream/sink/network/pending_packets.h"
#include "stream/sink/network/session_table.h"

struct receiver {
    struct local_endpoint local_endpoint;

    struct sink_context context;
    struct session_table table;
    struct pending_packets pending;
    struct invitation_sender invitations;
    double common_latency_at;
};

void receiver_init(struct receiver *receiver, struct sink_shared *shared,
                   const struct sink_settings *settings, int rate_hz, uint64_t seed);

/* First dismiss everything, then let the audio half return it, then release. */
void receiver_end_all_sessions(struct receiver *receiver);
void receiver_release(struct receiver *receiver);
