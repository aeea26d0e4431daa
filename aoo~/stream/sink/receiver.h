/* The network half of a sink: hands each message to its source's streams, carries out the audio
 * half's commands, and frees what that has finished with. */
#pragma once

#include "stream/sink/inviter.h"
#include "stream/sink/roster.h"
#include "stream/sink/stash.h"

enum sink_command_kind {
    SINK_CONFIGURE,
    SINK_RESET,
    SINK_INVITE,
    SINK_UNINVITE,
    SINK_STATS,
    SINK_STATUS, /* its metadata is a struct playback */
};

/* One allocation, with the metadata's bytes behind it. */
struct sink_command {
    struct link link;
    enum sink_command_kind kind;
    struct sink_settings settings;
    int rate_hz;
    struct endpoint source;
    struct typed_data metadata;
    double card_slope;
};

struct receiver {
    struct local_endpoint local_endpoint;

    /* From the audio thread. */
    struct mpsc_queue commands, returns;

    struct desk desk;
    struct roster roster;
    struct stash stash;
    struct inviter inviter;
    double common_latency_at;
};

void receiver_init(struct receiver *receiver, const struct sink_settings *settings, int rate_hz,
                   uint64_t seed);

/* First dismiss everything, then let the audio half return it, then release. */
void receiver_dismiss_all(struct receiver *receiver);
void receiver_release(struct receiver *receiver);
