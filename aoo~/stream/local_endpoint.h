/* A source or sink as its port sees it: an id, and the callbacks of its network thread's part. The
 * demultiplexer calls these, on the network thread; while it is on no port, the host does. */
#pragma once

#include "dialect/dialect.h"
#include "stream/outbox.h"

struct gateway;

struct local_endpoint {
    enum role role;
    int32_t id; /* change it only while the local endpoint is on no port */

    void (*receive)(struct local_endpoint *local_endpoint, const struct message *message,
                    const struct address *from, struct instant now, struct outbox *outbox);

    /* Sinks only: a source offered a format that we cannot play, for this constant reason. */
    void (*refuse)(struct local_endpoint *local_endpoint, const struct message *message,
                   const struct address *from, const char *reason, struct instant now);

    /* Does all that is due. Call it after packets, after a wake-up, and when the time that it
     * returned last has come; that is INFINITY if nothing is planned. */
    double (*service)(struct local_endpoint *local_endpoint, struct instant now,
                      struct outbox *outbox);

    /* Set by `service`: for how long packets and deadlines may now be left to gather, which spares
     * the thread most of its wake-ups. 0 for one that needs each packet's time of arrival. */
    double coalesce_seconds;

    struct gateway *gateway; /* without one it takes every packet of our dialect, and no other */
    struct local_endpoint *next; /* on the same port */
};

static inline bool local_endpoint_is_addressee(const struct local_endpoint *local_endpoint,
                                               const struct message *message)
{
    return local_endpoint->role == (message_is_for_sink(message) ? ROLE_SINK : ROLE_SOURCE) &&
           (message->to_id == local_endpoint->id || message->to_id == ANY_ID);
}

/* Passes the message to `receive`, or to `refuse` if it is a format that we cannot play. */
static inline void local_endpoint_deliver(struct local_endpoint *local_endpoint,
                                          const struct wire_parsed *parsed,
                                          const struct address *from, struct instant now,
                                          struct outbox *outbox)
{
    if (parsed->refusal)
        local_endpoint->refuse(local_endpoint, &parsed->message, from, parsed->refusal, now);
    else
        local_endpoint->receive(local_endpoint, &parsed->message, from, now, outbox);
}

/* Services it and its gateway. This and the next are implemented by the gateway. */
double local_endpoint_service(struct local_endpoint *local_endpoint, struct instant now,
                              struct outbox *outbox);

/* Tells its far ends that it is going away, in the dialects that can. Call it only just before it
 * is destroyed. */
void local_endpoint_leave(struct local_endpoint *local_endpoint, struct instant now,
                          struct outbox *outbox);
