/* An object's `allow` and `key` settings, for the inputs that do not pass its gateway: RTSP, SAP
 * and the RTCP port. With a key none of those is admitted, since they are not encrypted. Each
 * thread uses its own copy. */
#pragma once

#include "stream/gateway.h"

#include <string.h>

/* Begins as all zeros, which admits everyone. */
struct access_filter {
    unsigned revision;
    bool has_key;
    int subnet_count;
    struct subnet subnets[MAX_ALLOWED_SUBNETS];
};

static inline void access_filter_allow(struct access_filter *access_filter,
                                       const struct subnet *subnets, int count)
{
    memcpy(access_filter->subnets, subnets, (size_t)count * sizeof *subnets);
    access_filter->subnet_count = count;
    access_filter->revision++;
}

static inline bool access_filter_admits(const struct access_filter *access_filter,
                                        const struct address *address)
{
    for (int i = 0; i < access_filter->subnet_count; i++)
        if (subnet_contains(&access_filter->subnets[i], address)) return !access_filter->has_key;
    return access_filter->subnet_count == 0 && !access_filter->has_key;
}
