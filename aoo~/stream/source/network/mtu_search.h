/* Finds out when one path drops large packets, and what size it carries: packetization layer path
 * MTU discovery, after RFC 8899. The probes are padded pings, so no audio is put at risk. It only
 * plans the probes; path_mtu.h sends them. For the network thread.
 *
 * While large packets are sent, a probe of their size goes along now and then. If one is not
 * answered, probes of that size alternate with smaller ones. Loss, queues and outages hit both;
 * only when many of a smaller size have come back, and none of the large, does the limit fall. */
#pragma once

#include "base/bounds.h"

#include <stdbool.h>

/* Sizes are those of UDP payloads, in multiples of 4. */
enum {
    MAX_MTU_ROUND = 3,   /* the suspect size, the passing one, and one between */
    MTU_PROBE_LOG = 128, /* the probes of 0.8 s */
};

/* Begins as all zeros. */
struct mtu_search {
    int limit_bytes; /* 0 if none is known */

    enum {
        MTU_WATCHING,   /* all is well, and no probe is under way */
        MTU_WAITING,    /* for the answer to a routine probe */
        MTU_SUSPECTING, /* none came: its size alternates with the smallest */
        MTU_SEARCHING,  /* only the small ones come back: faster, and with sizes between */
        MTU_CLOSING,    /* a last wait for a large one, before the limit falls */
        MTU_RAISING,    /* trying sizes above the limit */
    } state;
    double due, progress_at, raise_at;
    int largest_bytes; /* sent since the last probe */
    int suspect_bytes;
    int passing_bytes, passes; /* the largest below that to have come back, and how often */
    int step;

    struct {
        double stamp;
        int bytes;
    } probes[MTU_PROBE_LOG];
    unsigned probe_count;
};

struct mtu_conditions {
    double now;
    double answer_seconds; /* after which a probe counts as lost */
    int most_bytes;        /* the packet size that is set */
};

/* What to do now. */
struct mtu_round {
    int probe_bytes[MAX_MTU_ROUND], probe_count;
    int dropped_bytes; /* if the limit has just fallen, the size that the path drops; else 0 */
};

static inline void mtu_search_note_packet(struct mtu_search *search, int bytes)
{
    if (bytes > search->largest_bytes) search->largest_bytes = bytes;
}

/* Log each probe as it is sent, with a stamp that its answer repeats. */
struct mtu_round mtu_search_service(struct mtu_search *search, struct mtu_conditions conditions);
void mtu_search_log_probe(struct mtu_search *search, double stamp, int bytes);

/* When to call mtu_search_service() again. */
double mtu_search_due(const struct mtu_search *search);

/* Returns whether this answers one of its probes. */
bool mtu_search_take_answer(struct mtu_search *search, double stamp, double now);
