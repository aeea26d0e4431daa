/* The network thread's side of a gateway; stream/gateway.h is the control thread's. Every packet of
 * a source or sink passes through it: it filters by address, encrypts and decrypts, and has the
 * adapters translate other dialects. */
#pragma once

#include "stream/gateway.h"
#include "stream/gateway/adapters.h"
#include "stream/gateway/gateway_command.h"
#include "stream/gateway/replay_filter.h"

struct gateway {
    struct mpsc_queue commands; /* from the control thread */

    struct local_endpoint *local_endpoint;
    struct problem_reporter problems;
    int packet_bytes; /* its owner keeps this up to date */

    struct gateway_command *allowed; /* holds the subnets, if any */

    enum gateway_lock_state lock;
    struct seal_key key;
    uint64_t sent_packets;
    struct replay_filter replays;

    struct endpoint last_heard; /* the last that sent to this local endpoint; port 0 before any */
    double last_heard_at;

    struct adapter_set adapters;
};

void gateway_init(struct gateway *gateway, struct local_endpoint *local_endpoint,
                  struct mpsc_queue *events, uint64_t seed);
void gateway_release(struct gateway *gateway);

/* Call it before anything else, so that nothing passes in the clear after `key`. */
void gateway_take_commands(struct gateway *gateway);

/* Addresses the message and sends it. Returns about its size on the wire. */
size_t gateway_send(struct gateway *gateway, const struct endpoint *to, struct message *message,
                    struct instant now, struct outbox *outbox);

/* The bytes of a packet that are left for the message. */
int gateway_message_bytes(const struct gateway *gateway);

/* The same for a packet that any path carries, for a caller that does not search for the MTU. */
int gateway_safe_message_bytes(const struct gateway *gateway);

/* Whether `allow` lets this address in. */
bool gateway_allows(const struct gateway *gateway, const struct address *from);

/* A packet in our own dialect, which is for this local endpoint. */
void gateway_receive_plain(struct gateway *gateway, const struct wire_parsed *parsed,
                           const struct address *from, struct instant now, struct outbox *outbox);

/* A sealed one whose header names this local endpoint. */
enum wire_result gateway_receive_sealed(struct gateway *gateway, const struct packet *packet,
                                        const struct seal_header *header, struct instant now,
                                        struct outbox *outbox);

/* Any other. */
enum wire_result gateway_receive_foreign(struct gateway *gateway, const struct packet *packet,
                                         struct instant now, struct outbox *outbox);
