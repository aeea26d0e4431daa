/* Between a client, on its port's thread, and whoever keeps its TCP connection for it. */
#pragma once

#include "base/mpsc_queue.h"
#include "wire/aoo2_net/control.h"

enum hotline_verb {
    HOTLINE_OPEN,  /* from the client: to the host in `bytes`, at `server.port`; back: it is open */
    HOTLINE_BYTES, /* to be sent; back: received */
    HOTLINE_CLOSE, /* back: it has closed or failed, for the reason in `bytes` */
    HOTLINE_NETWORK_CHANGED, /* only back, and for any attempt: the next one may well succeed */
};

/* One allocation: release it with free(). */
struct hotline_note {
    struct link link;
    enum hotline_verb verb;
    uint32_t attempt; /* the client's, echoed, so that it can tell what is stale */
    struct address server;
    struct candidates own_addresses; /* with the HOTLINE_OPEN that comes back; without ports */
    bool is_host_unknown;            /* with the HOTLINE_CLOSE that comes back */
    size_t size;
    uint8_t bytes[]; /* a zero follows them */
};

struct control_connection {
    struct mpsc_queue from_client, to_client;
    void (*wake)(struct control_connection *connection); /* the keeper's; it must not block */
};

/* Copies the head and the bytes. False without memory. */
bool hotline_post(struct mpsc_queue *notes, const struct hotline_note *head, const void *bytes,
                  size_t size);
