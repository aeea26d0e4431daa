/* A rendezvous server and its clients in virtual time, 10 ms apart by UDP. */
#pragma once

#include "peers/rendezvous/client.h"
#include "peers/rendezvous/server.h"
#include "peers/rendezvous/server/connection.h"
#include "stream/demux.h"

enum { INTERNET_USERS = 8, INTERNET_SERVER_PORT = 7078, DIARY_BYTES = 2048 };

/* A UDP port. */
struct site {
    struct packet_hook catcher; /* of what would be for a stream */
    struct internet *internet;
    struct address address; /* a test may change it, as a NAT would */
    struct demux demux;
    struct outbox outbox;
    double due;
    int caught_count;
    struct address caught_from;
    size_t caught_bytes;
    char diary[DIARY_BYTES]; /* its events but for pings and messages, each ending in ';' */
};

struct user {
    struct site site;
    struct control_connection connection;
    struct client *client; /* NULL once it is killed */
    struct server_connection *at_server;
    uint32_t attempt;
    struct fifo messages; /* events */
    bool is_cut_off;      /* nothing passes, and nobody is told */
    bool is_walled;       /* its UDP passes only to and from the server */
};

struct internet {
    double seconds, loss;
    uint64_t random;
    struct fifo flights;
    struct site site;
    struct server *server; /* NULL while it is stopped */
    double server_due;
    int user_count;
    struct user *users[INTERNET_USERS];
};

/* With a server that relays. */
struct internet *internet_create(void);
void internet_destroy(struct internet *internet);
void internet_run(struct internet *internet, double seconds);

void internet_start_server(struct internet *internet, int max_clients);
void internet_stop_server(struct internet *internet);

/* 10.0.0.`host` */
struct address internet_address(int host, int port);

/* Any datagram from anywhere. */
void internet_send(struct internet *internet, const struct address *from, const struct address *to,
                   const void *bytes, size_t size);

/* At a host of its own, and told to join group "band" if it has a name. */
struct user *internet_add_user(struct internet *internet, const char *name, const char *password);

void user_command(struct user *user, struct client_command command);

/* As a stream would: a packet of that size for that user of "band". */
void user_send_audio(struct user *user, const char *addressee, size_t size);

/* The server and the client both learn at once that their connection is gone. */
void user_break_connection(struct user *user);
void user_kill(struct user *user);
