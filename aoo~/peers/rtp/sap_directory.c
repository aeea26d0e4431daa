#include "peers/rtp/sap_directory.h"

#include <stdlib.h>

/* An entry expires after ten of its announcement intervals, as in RFC 2974. Until the interval is
 * measured, the RFC's 300 s are assumed. The lower bound gives every entry at least a minute. */
static const double USUAL_INTERVAL_SECONDS = 300, LEAST_INTERVAL_SECONDS = 6, LIFE_INTERVALS = 10;

/* Limits new and changed entries, since Pd never frees a name that it has been shown. */
static const double CHANGES_PER_SECOND = 2;

/* An announcement that follows another this closely is a copy from another group or interface, and
 * says nothing about the interval. */
static const double COPY_SECONDS = 1;

void sap_directory_release(struct sap_directory *directory)
{
    while (directory->count > 0) free(directory->entries[--directory->count]);
}

static void forget(struct sap_directory *directory, int index)
{
    struct sap_entry *entry = directory->entries[index];
    directory->on_change(directory->owner, entry, false);
    directory->entries[index] = directory->entries[--directory->count];
    free(entry);
}

/* Only the host that has announced a session can change or delete it. Some programs give all their
 * sessions one o= line, so the name counts too, unless it is a deletion's and left out. */
static bool is_same_session(const struct sap_entry *known, const struct sap_entry *heard)
{
    if (!address_has_ip_of(&known->from, &heard->from) ||
        !address_has_ip_of(&known->origin, &heard->origin) ||
        strcmp(known->sdp.origin, heard->sdp.origin) != 0)
        return false;
    return *heard->sdp.name ? strcmp(known->sdp.name, heard->sdp.name) == 0
                            : known->hash == heard->hash;
}

static void add(struct sap_directory *directory, const struct sap_entry *heard)
{
    int stalest = 0;
    for (int i = 0; i < directory->count; i++)
        if (directory->entries[i]->heard_at < directory->entries[stalest]->heard_at) stalest = i;
    if (directory->count == MAX_SAP_ENTRIES) forget(directory, stalest);
    struct sap_entry *entry = malloc(sizeof *entry);
    if (!entry) return;
    *entry = *heard;
    directory->entries[directory->count++] = entry;
    directory->on_change(directory->owner, entry, true);
}

void sap_directory_take(struct sap_directory *directory, const struct address *from,
                        const uint8_t *bytes, size_t size, double now)
{
    struct sap_packet packet;
    if (size > MAX_SAP_BYTES || !sap_parse(bytes, size, &packet)) return;
    struct sap_entry heard = {*from, packet.origin, packet.hash, .heard_at = now,
                              .interval_seconds = USUAL_INTERVAL_SECONDS};
    heard.is_playable = sdp_read(packet.sdp.at, packet.sdp.size, &heard.sdp);

    int index = 0;
    while (index < directory->count && !is_same_session(directory->entries[index], &heard)) index++;
    struct sap_entry *known = index < directory->count ? directory->entries[index] : NULL;
    if (packet.is_deletion) {
        if (known) forget(directory, index);
    } else if (known && known->hash == heard.hash) {
        if (now > known->heard_at + COPY_SECONDS) known->interval_seconds = now - known->heard_at;
        known->heard_at = now;
    } else if (*heard.sdp.name &&
               bucket_take(&directory->change_limit, now, CHANGES_PER_SECOND, MAX_SAP_ENTRIES)) {
        if (known) *known = heard;
        if (known) directory->on_change(directory->owner, known, true);
        if (!known) add(directory, &heard);
    }
}

void sap_directory_expire(struct sap_directory *directory, double now)
{
    for (int i = directory->count - 1; i >= 0; i--) {
        const struct sap_entry *entry = directory->entries[i];
        const double interval =
            clamp(entry->interval_seconds, LEAST_INTERVAL_SECONDS, USUAL_INTERVAL_SECONDS);
        if (now > entry->heard_at + LIFE_INTERVALS * interval) forget(directory, i);
    }
}

const struct sap_entry *sap_directory_find(const struct sap_directory *directory, const char *name)
{
    const struct sap_entry *found = NULL;
    for (int i = 0; i < directory->count; i++) {
        const struct sap_entry *entry = directory->entries[i];
        if (strcmp(entry->sdp.name, name) == 0 && (!found || entry->heard_at > found->heard_at))
            found = entry;
    }
    return found;
}
