#include "os/platform.h"

#include "os/interfaces.h"

#include "os/resolve.h"

#include <string.h>

bool interface_reaches(const struct interface *interface, const struct address *address)
{
    for (int i = 0; i < IP_BYTES; i++)
        if ((interface->address.ip[i] ^ address->ip[i]) & interface->mask[i]) return false;
    return true;
}

static bool is_broadcast(const struct interface *interface, const struct address *address)
{
    const bool has_broadcast = (interface->mask[IP_BYTES - 1] & 3) == 0; /* /31 and /32 lack it */
    if (!address_is_ipv4(&interface->address) || !has_broadcast) return false;
    for (int i = 0; i < IP_BYTES; i++)
        if (address->ip[i] != (uint8_t)(interface->address.ip[i] | ~interface->mask[i]))
            return false;
    return true;
}

bool interfaces_have_broadcast(const struct interfaces *interfaces, const struct address *address)
{
    for (int i = 0; interfaces && i < interfaces->count; i++)
        if (is_broadcast(&interfaces->items[i], address)) return true;
    return false;
}

const struct interface *interfaces_find(const struct interfaces *interfaces, const char *text)
{
    struct address address;
    const bool is_address = resolve_numeric(text, &address);
    for (int i = 0; interfaces && i < interfaces->count; i++) {
        const struct interface *item = &interfaces->items[i];
        if (is_address ? memcmp(item->address.ip, address.ip, IP_BYTES) == 0 &&
                             (address.scope == 0 || address.scope == item->index)
                       : strcmp(item->name, text) == 0)
            return item;
    }
    return NULL;
}

bool interfaces_equal(const struct interfaces *a, const struct interfaces *b)
{
    bool is_same = a->count == b->count;
    for (int i = 0; is_same && i < a->count; i++)
        is_same = a->items[i].index == b->items[i].index &&
                  a->items[i].has_carrier == b->items[i].has_carrier &&
                  address_equal(&a->items[i].address, &b->items[i].address);
    return is_same;
}
