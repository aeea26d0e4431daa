/* Packets of streams whose format we lack. They wait here while it is asked for, so that a lost
 * format costs one round trip and no audio. */
#pragma once

#include "stream/sink/network/sink_context.h"

enum { MAX_PENDING_STREAMS = 64 };

struct pending_packet {
    struct link link;
    struct endpoint source;
    double arrived;
    struct message message; /* its bytes lie behind it */
};

/* Begins as all zeros. */
struct pending_packets {
    struct fifo packets;
    size_t bytes;
    struct pending_stream {
        struct endpoint source;
        int32_t salt;
        bool is_refused, can_recall;
        double ask_at, give_up_at;
    } streams[MAX_PENDING_STREAMS];
    double due;
};

void pending_packets_release(struct pending_packets *pending);

/* Keeps a data, cue or extent message, though no repair, and sees that the format is asked for. */
void pending_packets_add(struct pending_packets *pending, struct sink_context *context,
                         const struct endpoint *source, const struct message *message,
                         bool can_recall);

/* Stops asking for a while, and drops what comes. */
void pending_packets_refuse(struct pending_packets *pending, const struct endpoint *source,
                            int32_t salt, double now);

/* The stream's packets, oldest first, for the caller to free. */
struct fifo pending_packets_take(struct pending_packets *pending, const struct endpoint *source,
                                 int32_t salt);

/* Sends the requests that are due. Returns when to call again. */
double pending_packets_service(struct pending_packets *pending, struct sink_context *context);
