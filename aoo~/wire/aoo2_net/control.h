/* Parses and writes the control messages between AOO 2.0's clients and rendezvous servers, over TCP
 * and UDP, for peers/rendezvous/. Stateless; any thread. */
#pragma once

#include "base/address.h"
#include "base/typed_data.h"

#include <stdbool.h>

/* AOO 2.0 accepts any version that begins "2.<number>". Its servers pass it on to the peers, so
 * aoo~ clients recognise each other by this one. */
#define CONTROL_VERSION "2.0-aoo~"

enum { MAX_CANDIDATES = 8, PASSWORD_HASH_BYTES = 33 };

/* Bits of `flags`: in the reply to a join, and in the announcement of a peer. */
enum { USER_IS_CREATOR = 1, PEER_IS_CREATOR = 4 };

enum control_verb {
    CONTROL_UNKNOWN,
    CONTROL_PING,
    CONTROL_PONG,
    CONTROL_QUERY,
    CONTROL_LOGIN,
    CONTROL_JOIN,
    CONTROL_LEAVE,
    CONTROL_PEER_JOIN,
    CONTROL_PEER_LEAVE,
    CONTROL_EJECT,

    /* These are only ever refused. */
    CONTROL_GROUP_UPDATE,
    CONTROL_USER_UPDATE,
    CONTROL_REQUEST,
};

enum control_error {
    CONTROL_OK,
    CONTROL_NOT_PERMITTED = 2,
    CONTROL_BAD_VERSION = 5,
    CONTROL_NOT_HANDLED = 1001,
    CONTROL_UNSUPPORTED_VERSION = 1002,
    CONTROL_WRONG_PASSWORD = 1004,
    CONTROL_NO_SUCH_GROUP = 1007,
    CONTROL_CANNOT_CREATE_GROUP = 1008,
    CONTROL_ALREADY_A_MEMBER = 1009,
    CONTROL_NOT_A_MEMBER = 1010,
    CONTROL_NAME_IS_TAKEN = 1011,
    CONTROL_CANNOT_CREATE_USER = 1013,
};

/* The UDP addresses at which a client may be reached; the one that the server saw comes last. */
struct candidates {
    int count;
    struct address items[MAX_CANDIDATES];
};

static inline const struct address *public_address(const struct candidates *candidates)
{
    return &candidates->items[candidates->count - 1];
}

/* One message. Each verb uses only some of the fields, and the pointers lead into the packet. The
 * parser sets unused strings to "". */
struct control {
    enum control_verb verb;
    bool is_for_server;
    int32_t token;      /* of a request, and echoed in its reply */
    int32_t error;      /* of a reply; if it is not 0, only `reason` follows */
    const char *reason; /* may be empty */

    const char *version;
    const char *password; /* the server's, or the group's */
    const char *group, *user, *user_password;
    int32_t client_id, group_id, user_id, flags;
    struct typed_data group_metadata, user_metadata;
    struct candidates candidates; /* also the one address that answers a query */
    const char *relay_host;       /* empty for the server's own */
    int32_t relay_port;           /* 0 if there is none */
};

/* Whether the packet begins like a message for a server, or else for a client. */
bool control_is_for(bool is_for_server, const uint8_t *packet, size_t size);

/* False if it is malformed. Candidates that name no single host are left out. */
bool control_parse(const uint8_t *packet, size_t size, struct control *message);

/* Returns the size, or 0 if it does not fit. */
size_t control_write(const struct control *message, uint8_t *packet, size_t capacity);

/* The form in which passwords are sent: the MD5 in upper-case hex, and "" for "". */
void control_hash_password(const char *password, char hash[PASSWORD_HASH_BYTES]);

/* Returns an enum control_error. */
int32_t control_check_version(const char *version);

/* A lower-case phrase for the user, to follow a colon. */
const char *control_error_text(int32_t error);
