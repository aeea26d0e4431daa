/* The flags that put a source or sink on the network. A subcommand lists those tables that it
 * has, all with the same `struct network_flags`. */
#pragma once

#include "program/aoo/address_word.h"
#include "program/aoo/flags.h"

struct network_flags {
    int port, id;
    const char *announce, *interface, *key_file;
    struct word_list multicast, allow;
    int ttl, dscp, packet_bytes; /* AOOT_AUTO if not given */
};

#define NETWORK_FLAGS_DEFAULT                                                                      \
    ((struct network_flags){                                                                       \
        .id = DEFAULT_ID, .ttl = AOOT_AUTO, .dscp = AOOT_AUTO, .packet_bytes = AOOT_AUTO})

extern const struct flag PORT_FLAGS[];      /* --port, --id */
extern const struct flag ANNOUNCE_FLAGS[];  /* --announce */
extern const struct flag MULTICAST_FLAGS[]; /* --multicast */
extern const struct flag INTERFACE_FLAGS[]; /* --interface */
extern const struct flag PACKET_FLAGS[];    /* --ttl, --dscp, --packet-size */
extern const struct flag PRIVACY_FLAGS[];   /* --key-file or AOO_KEY, --allow */

/* Applies them all, and binds the object. Reports any failure. With a key, the object is silent
 * until the control loop has run for a tenth of a second or so. */
bool network_flags_apply(const struct network_flags *flags, aoot_object *object);

/* The port in use, or 0. */
int network_port_of(aoot_object *object);
