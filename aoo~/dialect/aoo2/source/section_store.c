#include "dialect/aoo2/source/section_store.h"

#include "base/numbers.h"
#include "wire/wire.h"

#include <stdlib.h>

/* How long and how much is kept for resending. The bytes suffice for the largest section and the
 * next one. */
static const double KEEP_SECONDS = 2;
enum { MAX_KEPT_BYTES = 2 * MAX_SECTION_BYTES };

static const char NO_MEMORY[] = "stream message dropped: out of memory";

static void drop_oldest(struct aoo2_section_store *sections, int count)
{
    if (count == 0) return;
    sections->first_seq = sections->all[count - 1].seq + 1;
    for (int i = 0; i < count; i++) {
        sections->bytes -= sections->all[i].size;
        free(sections->all[i].bytes);
    }
    sections->count -= count;
    memmove(sections->all, sections->all + count, (size_t)sections->count * sizeof *sections->all);
}

void aoo2_section_store_release(struct aoo2_section_store *sections)
{
    drop_oldest(sections, sections->count);
    free(sections->all);
    free(sections->cue.bytes);
}

void aoo2_section_store_expire(struct aoo2_section_store *sections, double now)
{
    int old = 0;
    while (old < sections->count && now > sections->all[old].made_at + KEEP_SECONDS) old++;
    drop_oldest(sections, old);
}

/* The index of the first section whose seq is at least `seq`. */
static int place_of(const struct aoo2_section_store *sections, int32_t seq)
{
    int place = sections->count;
    while (place > 0 && sections->all[place - 1].seq >= seq) place--;
    return place;
}

struct aoo2_section *aoo2_section_store_find(const struct aoo2_section_store *sections, int32_t seq)
{
    const int place = place_of(sections, seq);
    return place < sections->count && sections->all[place].seq == seq ? &sections->all[place]
                                                                      : NULL;
}

static bool make_room(struct aoo2_section_store *sections)
{
    if (sections->count < sections->capacity) return true;
    const int capacity = max_int(8, 2 * sections->capacity);
    struct aoo2_section *grown = realloc(sections->all, (size_t)capacity * sizeof *grown);
    if (!grown) return false;
    sections->all = grown;
    sections->capacity = capacity;
    return true;
}

static const char *add_entry(struct aoo2_section_store *sections, int32_t seq,
                             struct section_entry entry, double now)
{
    while (sections->bytes > MAX_KEPT_BYTES && sections->all[0].seq < seq) drop_oldest(sections, 1);
    struct aoo2_section *known = aoo2_section_store_find(sections, seq);
    struct aoo2_section section =
        known ? *known : (struct aoo2_section){.seq = seq, .made_at = now};
    const size_t begin = known ? known->size : SECTION_HEAD_BYTES;
    const size_t size = begin + section_entry_bytes(entry.content.size);
    if (size > MAX_SECTION_BYTES) return "stream message dropped: a block carries at most 1 MiB";
    section.bytes = known || make_room(sections) ? realloc(section.bytes, size) : NULL;
    if (!section.bytes) return NO_MEMORY;

    memset(section.bytes + begin, 0, size - begin);
    struct byte_writer writer = {section.bytes, size, 0, false};
    bytes_write_i32(&writer, ++section.cues);
    writer.size = begin;
    section_write_entry(&writer, entry);
    bytes_write(&writer, entry.content.bytes, entry.content.size);
    sections->bytes += size - section.size;
    section.size = size;

    const int place = place_of(sections, seq);
    if (!known)
        memmove(sections->all + place + 1, sections->all + place,
                (size_t)(sections->count++ - place) * sizeof section);
    sections->all[place] = section;
    return NULL;
}

const char *aoo2_section_store_add(struct aoo2_section_store *sections,
                                   const struct cue_message *cue, int32_t seq, int32_t frame,
                                   double now)
{
    const struct fragment *fragment = &cue->fragment;
    const size_t size = (size_t)fragment->total_bytes;
    if (cue->channel > UINT16_MAX || cue->type > UINT16_MAX)
        return "stream message dropped: AOO 2.0 has channels and types only up to 65535";
    if (!sections->cue.bytes || sections->cue.seq != fragment->seq) {
        free(sections->cue.bytes);
        sections->cue.bytes = malloc(size);
        sections->cue.seq = fragment->seq;
        sections->cue.next_index = 0;
    }
    if (!sections->cue.bytes) return NO_MEMORY;
    if (fragment->index != sections->cue.next_index) return NULL; /* a redundant copy */
    memcpy(sections->cue.bytes + fragment_offset(fragment), fragment->bytes, fragment->size);
    if (++sections->cue.next_index < fragment->count) return NULL;
    const struct section_entry entry = {
        frame, cue->channel, {cue->type, size, sections->cue.bytes}};
    return add_entry(sections, seq, entry, now);
}
