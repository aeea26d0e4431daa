/* The client's sending side of the control connection: opens and closes it, and frames and numbers
 * the requests. For the port's thread. */
#pragma once

#include "peers/rendezvous/control_connection.h"

/* Begins as all zeros, but for `connection`. */
struct control_sender {
    struct control_connection *connection;
    uint32_t attempt; /* events with another number are about an earlier connection */
    uint32_t next_token;
};

void control_sender_open(struct control_sender *sender, const char *host, int port);
void control_sender_close(struct control_sender *sender);

/* Returns the token that it gave the request, and that the server's reply will carry. */
int32_t control_sender_request(struct control_sender *sender, struct control request);
