/* Where a packet comes from or goes to, without any socket type, so that the core can use it.
 * Addresses are plain values, for any thread. */
#pragma once

#include "base/peer_name.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { IP_BYTES = 16, HOST_TEXT_BYTES = 64, ENDPOINT_TEXT_BYTES = 96 };
enum { ANY_ID = -1 }; /* `*`: every sink on a port */

enum dialect_id {
    DIALECT_AOO,
    DIALECT_AUTO, /* ours, until the far end proves to be AOO 2.0 */
    DIALECT_AOO2,
    DIALECT_AOO1,
    DIALECT_RTP,
    DIALECT_COUNT,
};

struct address {
    uint8_t ip[IP_BYTES]; /* IPv4 as ::ffff:a.b.c.d */
    uint16_t port;
    uint32_t scope; /* the interface of a link-local IPv6 address, else 0 */

    /* The peer at this address, if a rendezvous client on the port knows it. Packets then go to
     * that peer's current address, and `ip` and `port` only tell where it once was. */
    const struct peer_name *peer;

    /* These describe the route and take no part in comparisons. */
    enum dialect_id dialect;
    bool is_group;     /* multicast or broadcast */
    bool is_tentative; /* a failure to send there is not reported */
    uint16_t tunnel;   /* the RTSP connection that carries its packets in place of UDP, or 0 */
    uint8_t group[IP_BYTES]; /* the group or broadcast address that it sent to, or zeros */
    uint8_t via[IP_BYTES];   /* our address that it sent to, which answers leave from; or zeros */
};

/* One source or sink somewhere. */
struct endpoint {
    struct address address;
    int32_t id;
};

bool address_is_ipv4(const struct address *address);
bool address_is_multicast(const struct address *address);
bool address_has_via(const struct address *address);
bool address_has_ip_of(const struct address *a, const struct address *b);

/* Compares IP address, scope and port, with two exceptions: addresses of the same peer are always
 * equal, and those of two different users of one group never are. */
bool address_equal(const struct address *a, const struct address *b);
bool endpoint_equal(const struct endpoint *a, const struct endpoint *b);

/* "127.0.0.1", "::1" (RFC 5952) or "fe80::1%2". */
void address_host_text(const struct address *address, char text[HOST_TEXT_BYTES]);

/* "127.0.0.1 9000 1" or "band alice 1", as a patch would name it. */
void endpoint_text(const struct endpoint *endpoint, char text[ENDPOINT_TEXT_BYTES]);
