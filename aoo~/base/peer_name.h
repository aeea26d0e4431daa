/* The name of a peer: a group and a user on a rendezvous server. Names are interned like Pd's
 * symbols: each exists once and lasts as long as the process, so any thread may keep and compare
 * the pointers. */
#pragma once

/* Names are never freed, so this bounds the memory that a server can make us keep. */
enum { MAX_PEER_NAMES = 65536 };

struct peer_name {
    const char *group, *user;
};

/* Finds or creates the name. NULL without memory, or beyond MAX_PEER_NAMES. */
const struct peer_name *peer_name_make(const char *group, const char *user);

/* NULL if it was never made. */
const struct peer_name *peer_name_find(const char *group, const char *user);
