/* The network half of a source or sink, as its port sees it. One thread at a time calls these. */
#pragma once

#include "stream/outbox.h"
#include "wire/dialect.h"

struct gateway;

struct member {
    enum role role;
    int32_t id; /* change it only while the member is on no port */

    void (*receive)(struct member *member, const struct message *message,
                    const struct address *from, struct instant now, struct outbox *outbox);

    /* Sinks only: a source offered a format that we cannot play, for this constant reason. */
    void (*refuse)(struct member *member, const struct message *message, const struct address *from,
                   const char *reason, struct instant now);

    /* Does all that is due. Call it after packets, after a wake-up, and when the time that it
     * returned last has come; that is INFINITY if nothing is planned. */
    double (*service)(struct member *member, struct instant now, struct outbox *outbox);

    struct gateway *gateway; /* without one it takes every packet of our dialect, and no other */
    struct member *next;     /* on the same port */
};

static inline bool member_is_addressee(const struct member *member, const struct message *message)
{
    return member->role == (message_is_for_sink(message) ? ROLE_SINK : ROLE_SOURCE) &&
           (message->to_id == member->id || message->to_id == ANY_ID);
}

/* To `receive`, or to `refuse` if it has a refusal. */
static inline void member_deliver(struct member *member, const struct wire_parsed *parsed,
                                  const struct address *from, struct instant now,
                                  struct outbox *outbox)
{
    if (parsed->refusal)
        member->refuse(member, &parsed->message, from, parsed->refusal, now);
    else
        member->receive(member, &parsed->message, from, now, outbox);
}

/* Its `service`, and its gateway's. */
double member_service(struct member *member, struct instant now, struct outbox *outbox);

/* Says goodbye, in the dialects that have a way to. Only before it is destroyed. */
void member_leave(struct member *member, struct instant now, struct outbox *outbox);
