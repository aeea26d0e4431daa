/* Endpoints as the command line has them. */
#pragma once

#include "aoo_tilde.h"

enum { DEFAULT_ID = 1, PORT_IS_REQUIRED = -1 };

/* Holds its own texts, so it can be copied. */
struct address_word {
    char host[AOOT_MAX_NAME_BYTES + 1];
    char user[AOOT_MAX_NAME_BYTES + 1], group[AOOT_MAX_NAME_BYTES + 1]; /* of a peer, or "" */
    int port;
    int id;
};

/* Reads host:port[/id], with an IPv6 address in brackets. The id may be `*`. The port may be left
 * out unless `default_port` is PORT_IS_REQUIRED. Reports nothing. */
bool address_word_parse(const char *text, int default_port, struct address_word *word);

/* Reads user@group[/id]. */
bool address_word_parse_peer(const char *text, struct address_word *word);

struct address_word address_word_of(const aoot_endpoint *endpoint);

/* It points into `word`. */
aoot_endpoint address_word_endpoint(const struct address_word *word);

bool address_word_is(const struct address_word *word, const aoot_endpoint *endpoint);
