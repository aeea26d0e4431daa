/* Keeps the packets of streams whose format has not come, and asks for that format. So a lost
 * format costs one round trip and no audio. For the network thread. */
#pragma once

#include "stream/sink/network/sink_context.h"

/* Bounds the requests that forged packets can make a sink send. */
enum { MAX_PENDING_STREAMS = 64 };

struct pending_packet {
    struct link link;
    struct endpoint source;
    double arrived;
    struct message message; /* its bytes lie behind this struct */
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

/* Keeps a data, cue or extent message, but no repair message, and has the format asked for.
 * `can_recall` says that the source is known to understand MESSAGE_RECALL. */
void pending_packets_add(struct pending_packets *pending, struct sink_context *context,
                         const struct endpoint *source, const struct message *message,
                         bool can_recall);

/* The stream is not to be played: for a while its packets are dropped, and its format not asked
 * for. */
void pending_packets_refuse(struct pending_packets *pending, const struct endpoint *source,
                            int32_t salt, double now);

/* The stream's packets, oldest first, for the caller to free. */
struct fifo pending_packets_take(struct pending_packets *pending, const struct endpoint *source,
                                 int32_t salt);

/* Sends the requests that are due. Returns when to call again. */
double pending_packets_service(struct pending_packets *pending, struct sink_context *context);
