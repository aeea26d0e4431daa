#include "dialect/rtp/sender_addresses.h"

/* A few packets may still arrive after BYE. One that comes after a pause of this length means that
 * the sender is back. */
static const double RETURN_SECONDS = 0.25;

static int index_of(const struct sender_addresses *addresses, const struct address *from,
                    uint32_t ssrc)
{
    for (int i = 0; i < addresses->count; i++)
        if (addresses->list[i].ssrc == ssrc && address_equal(&addresses->list[i].address, from))
            return i;
    return -1;
}

bool sender_addresses_contain(const struct sender_addresses *addresses, const struct address *from,
                              uint32_t ssrc)
{
    return index_of(addresses, from, ssrc) >= 0;
}

bool sender_addresses_contain_ssrc(const struct sender_addresses *addresses, uint32_t ssrc)
{
    for (int i = 0; i < addresses->count; i++)
        if (addresses->list[i].ssrc == ssrc) return true;
    return false;
}

struct sender_address *sender_addresses_note(struct sender_addresses *addresses,
                                             const struct address *from, uint32_t ssrc, double now)
{
    int index = index_of(addresses, from, ssrc);
    if (index < 0) {
        index = addresses->count < RTP_MAX_LEGS
                    ? addresses->count++
                    : addresses->list[1].heard_at < addresses->list[0].heard_at;
        addresses->list[index] = (struct sender_address){*from, .ssrc = ssrc};
    }
    if (now > addresses->list[index].heard_at + RETURN_SECONDS)
        addresses->list[index].has_sent_bye = false;
    addresses->list[index].heard_at = now;
    return &addresses->list[index];
}

struct sender_address *sender_addresses_find_host(struct sender_addresses *addresses,
                                                  const struct address *from, uint32_t ssrc)
{
    struct sender_address *found = NULL;
    for (struct sender_address *entry = addresses->list; entry < addresses->list + addresses->count;
         entry++)
        if (entry->ssrc == ssrc && address_has_ip_of(&entry->address, from) &&
            (!found || found->has_sent_bye))
            found = entry;
    return found;
}

bool sender_addresses_are_live(const struct sender_addresses *addresses,
                               const struct address *address, double since)
{
    for (int i = 0; i < addresses->count; i++) {
        const struct sender_address *entry = &addresses->list[i];
        if (!entry->has_sent_bye && entry->heard_at > since &&
            (!address || address_equal(&entry->address, address)))
            return true;
    }
    return false;
}
