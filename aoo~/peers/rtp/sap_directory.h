/* The directory of streams that others announce by SAP (RFC 2974). It does no I/O:
 * node/rtp/sap_port.c feeds it, on the host's thread. */
#pragma once

#include "base/bucket.h"
#include "wire/rtp/sap.h"
#include "wire/rtp/sdp.h"

/* Beyond this, a new entry replaces the one that was heard longest ago. */
enum { MAX_SAP_ENTRIES = 256 };

struct sap_entry {
    struct address from, origin;
    uint16_t hash;
    struct sdp sdp;
    bool is_playable; /* else the description has a problem */
    double heard_at, interval_seconds;
};

/* Begins as all zeros, but for the first two. */
struct sap_directory {
    /* Called for an entry that is new or has changed, and for one that is about to be removed. */
    void (*on_change)(void *owner, const struct sap_entry *entry, bool is_there);
    void *owner;

    struct bucket change_limit;
    int count;
    struct sap_entry *entries[MAX_SAP_ENTRIES];
};

void sap_directory_release(struct sap_directory *directory);

void sap_directory_take(struct sap_directory *directory, const struct address *from,
                        const uint8_t *bytes, size_t size, double now);

/* Forgets those that have fallen silent. */
void sap_directory_expire(struct sap_directory *directory, double now);

/* The one of that name that was heard last, or NULL. */
const struct sap_entry *sap_directory_find(const struct sap_directory *directory, const char *name);
