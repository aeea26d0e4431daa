#include "base/address.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum { IPV4_BYTES = 4, IPV6_GROUPS = IP_BYTES / 2 };

bool address_is_ipv4(const struct address *address)
{
    static const uint8_t prefix[IP_BYTES - IPV4_BYTES] = {[10] = 0xff, [11] = 0xff};
    return memcmp(address->ip, prefix, sizeof prefix) == 0;
}

bool address_is_multicast(const struct address *address)
{
    return address_is_ipv4(address) ? address->ip[IP_BYTES - IPV4_BYTES] >> 4 == 0xe
                                    : address->ip[0] == 0xff;
}

bool address_has_via(const struct address *address)
{
    static const uint8_t none[IP_BYTES];
    return memcmp(address->via, none, IP_BYTES) != 0;
}

bool address_has_ip_of(const struct address *a, const struct address *b)
{
    return a->scope == b->scope && memcmp(a->ip, b->ip, IP_BYTES) == 0;
}

bool address_equal(const struct address *a, const struct address *b)
{
    if (a->peer && a->peer == b->peer) return true;
    if (a->port != b->port || !address_has_ip_of(a, b)) return false;
    return !a->peer || !b->peer || (a->port != 0 && strcmp(a->peer->group, b->peer->group) != 0);
}

bool endpoint_equal(const struct endpoint *a, const struct endpoint *b)
{
    return a->id == b->id && address_equal(&a->address, &b->address);
}

static unsigned group_at(const uint8_t *ip, size_t index)
{
    return (unsigned)ip[2 * index] << 8 | ip[2 * index + 1];
}

struct gap {
    size_t begin, end;
};

/* The groups that "::" stands for: the first of the longest runs of two or more zeros. */
static struct gap longest_gap(const uint8_t *ip)
{
    struct gap longest = {IPV6_GROUPS, IPV6_GROUPS};
    size_t run = 0;
    for (size_t i = 0; i < IPV6_GROUPS; i++) {
        run = group_at(ip, i) == 0 ? run + 1 : 0;
        if (run >= 2 && run > longest.end - longest.begin)
            longest = (struct gap){i + 1 - run, i + 1};
    }
    return longest;
}

static void ipv6_text(const struct address *address, char text[HOST_TEXT_BYTES])
{
    const struct gap gap = longest_gap(address->ip);
    size_t used = 0;
    for (size_t i = 0; i < IPV6_GROUPS; i++) {
        if (i == gap.begin) used += (size_t)snprintf(text + used, HOST_TEXT_BYTES - used, "::");
        if (i >= gap.begin && i < gap.end) continue;
        used += (size_t)snprintf(text + used, HOST_TEXT_BYTES - used, "%s%x",
                                 i == 0 || i == gap.end ? "" : ":", group_at(address->ip, i));
    }
    if (address->scope != 0)
        (void)snprintf(text + used, HOST_TEXT_BYTES - used, "%%%" PRIu32, address->scope);
}

void address_host_text(const struct address *address, char text[HOST_TEXT_BYTES])
{
    const uint8_t *v4 = address->ip + IP_BYTES - IPV4_BYTES;
    if (address_is_ipv4(address))
        (void)snprintf(text, HOST_TEXT_BYTES, "%d.%d.%d.%d", v4[0], v4[1], v4[2], v4[3]);
    else
        ipv6_text(address, text);
}

void endpoint_text(const struct endpoint *endpoint, char text[ENDPOINT_TEXT_BYTES])
{
    char id[16] = "*", host[HOST_TEXT_BYTES];
    if (endpoint->id != ANY_ID) (void)snprintf(id, sizeof id, "%" PRId32, endpoint->id);
    address_host_text(&endpoint->address, host);
    const struct peer_name *peer = endpoint->address.peer;
    if (peer)
        (void)snprintf(text, ENDPOINT_TEXT_BYTES, "%.36s %.36s %s", peer->group, peer->user, id);
    else
        (void)snprintf(text, ENDPOINT_TEXT_BYTES, "%s %d %s", host, endpoint->address.port, id);
}
