/* An object's `allow` and `key` settings, for the inputs that do not pass its gateway: RTSP, SAP
 * and the RTCP port. With a key none of those is admitted, since they are not encrypted. Each
 * thread uses its own copy. */
#pragma once

#include "stream/gateway.h"

#include <string.h>

/* Begins as all zeros, which admits everyone. */
struct admission {
    unsigned revision;
    bool has_key;
    int subnet_count;
    struct subnet subnets[MAX_ALLOWED_SUBNETS];
};

static inline void admission_allow(struct admission *admission, const struct subnet *subnets,
                                   int count)
{
    memcpy(admission->subnets, subnets, (size_t)count * sizeof *subnets);
    admission->subnet_count = count;
    admission->revision++;
}

static inline bool admission_admits(const struct admission *admission,
                                    const struct address *address)
{
    for (int i = 0; i < admission->subnet_count; i++)
        if (subnet_contains(&admission->subnets[i], address)) return !admission->has_key;
    return admission->subnet_count == 0 && !admission->has_key;
}
