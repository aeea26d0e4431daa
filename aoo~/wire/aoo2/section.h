/* Reads and writes a *section*, for dialect/aoo2/: the stream messages at the head of an AOO 2.0
 * block. It holds their count, and then an entry for each. Stateless; any thread. */
#pragma once

#include "base/typed_data.h"
#include "wire/osc.h"

enum { SECTION_HEAD_BYTES = 4, SECTION_ENTRY_BYTES = 8, MAX_SECTION_BYTES = 1 << 20 };

/* On the wire, each of its numbers has 16 bits. */
struct section_entry {
    int32_t frame; /* in the block, as it went into the encoder */
    int32_t channel;
    struct typed_data content;
};

static inline size_t section_entry_bytes(size_t content_bytes)
{
    return SECTION_ENTRY_BYTES + osc_padded(content_bytes);
}

/* Writes the entry's header. The caller adds the content's bytes and their padding. */
static inline void section_write_entry(struct byte_writer *writer, struct section_entry entry)
{
    bytes_write_u32(writer, (uint32_t)entry.frame << 16 | (uint32_t)entry.channel);
    bytes_write_u32(writer, (uint32_t)entry.content.type << 16 | (uint32_t)entry.content.size);
}

static inline bool section_read_entry(struct byte_reader *reader, struct section_entry *entry)
{
    const uint32_t place = bytes_read_u32(reader), content = bytes_read_u32(reader);
    const size_t size = content & UINT16_MAX;
    *entry = (struct section_entry){
        .frame = (int32_t)(place >> 16),
        .channel = (int32_t)(place & UINT16_MAX),
        .content = {(int32_t)(content >> 16), size, bytes_take(reader, osc_padded(size))},
    };
    return !reader->failed;
}
