#include "dialect/aoo2/source/enclosures.h"

#include "base/numbers.h"
#include "wire/wire.h"

#include <stdlib.h>

static const double KEEP_SECONDS = 2;
enum { MAX_KEPT_BYTES = 2 * MAX_SECTION_BYTES };

static const char NO_MEMORY[] = "stream message dropped: out of memory";

static void drop_oldest(struct enclosures *enclosures, int count)
{
    if (count == 0) return;
    enclosures->first_seq = enclosures->all[count - 1].seq + 1;
    for (int i = 0; i < count; i++) {
        enclosures->bytes -= enclosures->all[i].size;
        free(enclosures->all[i].bytes);
    }
    enclosures->count -= count;
    memmove(enclosures->all, enclosures->all + count,
            (size_t)enclosures->count * sizeof *enclosures->all);
}

void enclosures_release(struct enclosures *enclosures)
{
    drop_oldest(enclosures, enclosures->count);
    free(enclosures->all);
    free(enclosures->cue.bytes);
}

void enclosures_expire(struct enclosures *enclosures, double now)
{
    int old = 0;
    while (old < enclosures->count && now > enclosures->all[old].made_at + KEEP_SECONDS) old++;
    drop_oldest(enclosures, old);
}

/* The first that is not for an earlier block. */
static int place_of(const struct enclosures *enclosures, int32_t seq)
{
    int place = enclosures->count;
    while (place > 0 && enclosures->all[place - 1].seq >= seq) place--;
    return place;
}

struct enclosure *enclosures_find(const struct enclosures *enclosures, int32_t seq)
{
    const int place = place_of(enclosures, seq);
    return place < enclosures->count && enclosures->all[place].seq == seq ? &enclosures->all[place]
                                                                          : NULL;
}

static bool make_room(struct enclosures *enclosures)
{
    if (enclosures->count < enclosures->capacity) return true;
    const int capacity = max_int(8, 2 * enclosures->capacity);
    struct enclosure *grown = realloc(enclosures->all, (size_t)capacity * sizeof *grown);
    if (!grown) return false;
    enclosures->all = grown;
    enclosures->capacity = capacity;
    return true;
}

static const char *enclose(struct enclosures *enclosures, int32_t seq, struct section_entry entry,
                           double now)
{
    while (enclosures->bytes > MAX_KEPT_BYTES && enclosures->all[0].seq < seq)
        drop_oldest(enclosures, 1);
    struct enclosure *known = enclosures_find(enclosures, seq);
    struct enclosure section = known ? *known : (struct enclosure){.seq = seq, .made_at = now};
    const size_t begin = known ? known->size : SECTION_HEAD_BYTES;
    const size_t size = begin + section_entry_bytes(entry.content.size);
    if (size > MAX_SECTION_BYTES) return "stream message dropped: a block carries at most 1 MiB";
    section.bytes = known || make_room(enclosures) ? realloc(section.bytes, size) : NULL;
    if (!section.bytes) return NO_MEMORY;

    memset(section.bytes + begin, 0, size - begin);
    struct byte_writer writer = {section.bytes, size, 0, false};
    bytes_write_i32(&writer, ++section.cues);
    writer.size = begin;
    section_write_entry(&writer, entry);
    bytes_write(&writer, entry.content.bytes, entry.content.size);
    enclosures->bytes += size - section.size;
    section.size = size;

    const int place = place_of(enclosures, seq);
    if (!known)
        memmove(enclosures->all + place + 1, enclosures->all + place,
                (size_t)(enclosures->count++ - place) * sizeof section);
    enclosures->all[place] = section;
    return NULL;
}

const char *enclosures_add(struct enclosures *enclosures, const struct cue_message *cue,
                           int32_t seq, int32_t frame, double now)
{
    const struct fragment *fragment = &cue->fragment;
    const size_t size = (size_t)fragment->total_bytes;
    if (cue->channel > UINT16_MAX || cue->type > UINT16_MAX)
        return "stream message dropped: AOO 2.0 has channels and types only up to 65535";
    if (!enclosures->cue.bytes || enclosures->cue.seq != fragment->seq) {
        free(enclosures->cue.bytes);
        enclosures->cue.bytes = malloc(size);
        enclosures->cue.seq = fragment->seq;
        enclosures->cue.next_index = 0;
    }
    if (!enclosures->cue.bytes) return NO_MEMORY;
    if (fragment->index != enclosures->cue.next_index) return NULL; /* a redundant copy */
    memcpy(enclosures->cue.bytes + fragment_offset(fragment), fragment->bytes, fragment->size);
    if (++enclosures->cue.next_index < fragment->count) return NULL;
    const struct section_entry entry = {
        frame, cue->channel, {cue->type, size, enclosures->cue.bytes}};
    return enclose(enclosures, seq, entry, now);
}
