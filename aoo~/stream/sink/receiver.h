/* The network half of a sink: hands each message to its source's streams, carries out the audio
 * half's commands, and frees what that has finished with. */
#pragma once

#include "stream/sink/inviter.h"
#include "stream/sink/roster.h"
#include "stream/sink/stash.h"

enum command_kind {
    COMMAND_CONFIGURE,
    COMMAND_RESET,
    COMMAND_INVITE,
    COMMAND_UNINVITE,
    COMMAND_STATS,
    COMMAND_STATUS, /* its metadata is a struct playback */
};

/* One allocation, with the metadata's bytes behind it. */
struct command {
    struct link link;
    enum command_kind kind;
    struct sink_settings settings;
    int rate_hz;
    struct endpoint source;
    struct parcel metadata;
    double card_slope;
};

struct receiver {
    struct member member;

    /* From the audio thread. */
    struct handoff commands, returns;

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
