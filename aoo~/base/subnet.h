/* An IP prefix, such as 10.0.0.0/8, for the lists of senders that an object allows. */
#pragma once

#include "base/address.h"

struct subnet {
    uint8_t ip[IP_BYTES];
    int prefix_bits; /* of all 128, so an IPv4 /24 has 120 */
};

static inline bool subnet_contains(const struct subnet *subnet, const struct address *address)
{
    for (int i = 0; 8 * i < subnet->prefix_bits; i++) {
        const int spare_bits =
            8 * i + 8 > subnet->prefix_bits ? 8 * i + 8 - subnet->prefix_bits : 0;
        if ((subnet->ip[i] ^ address->ip[i]) >> spare_bits) return false;
    }
    return true;
}
