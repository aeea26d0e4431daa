/* Converts between packets of our own dialect and neutral messages. It is the engine's entry to
 * wire/; other dialects go through the adapters in dialect/. Like all of wire/, it keeps no state,
 * so any thread may call it. */
#pragma once

#include "wire/message.h"

enum wire_result {
    WIRE_OK,
    WIRE_FOREIGN,   /* not this dialect, or a verb from a later version */
    WIRE_MALFORMED, /* this dialect, but invalid */
    WIRE_REFUSED,   /* a well-formed format that we cannot play */
};

struct wire_parsed {
    struct message message;
    /* After WIRE_REFUSED, a string constant that says why; the kind, ids and salt are valid too. */
    const char *refusal;
    struct resend_item items[MAX_RESEND_ITEMS];
    struct repair_block blocks[MAX_REPAIR_SPAN];
};

/* After WIRE_OK, the caller can rely on all of this:
 * - Ids, salts, seqs, onsets, counts, content types and a cue's channel are not negative. Onsets,
 *   channels and measured rates have no upper bound. A measured rate of 0 means unknown.
 * - Every number is finite. Times and positions are within 1e10 s, slopes are 0.85 to 1.15, and lag
 *   and burst are 0 to 10 s.
 * - A format has passed format_problem(), and metadata is within MAX_METADATA_BYTES.
 * - A fragment lies inside its block (see fragment_offset), which is within MAX_BLOCK_BYTES and
 *   MAX_FRAGMENTS. A cue has 1 to MAX_CUE_BYTES.
 * - A repair lists all blocks that it spans, and is no shorter than any of their fragments. */
enum wire_result wire_parse(const uint8_t *packet, size_t size, struct wire_parsed *parsed);

/* Returns the packet's size, or 0 if the message does not fit. */
size_t wire_write(const struct message *message, uint8_t *packet, size_t capacity);

/* How many items a resend message of this size holds; at least 1. */
int wire_resend_capacity(size_t packet_bytes);

/* All fragments but the last are equally long; the last one ends with the block. */
static inline size_t fragment_offset(const struct fragment *fragment)
{
    return fragment->index == fragment->count - 1 ? (size_t)fragment->total_bytes - fragment->size
                                                  : (size_t)fragment->index * fragment->size;
}

static inline struct repair_block repair_block_at(const struct repair_message *repair, int block)
{
    return repair->blocks[repair->block_count == 1 ? 0 : block];
}

/* A fragment that a repair spans, without its bytes. `block` counts from the repair's first. */
static inline struct fragment repair_fragment(const struct repair_message *repair, int block,
                                              int index)
{
    const int32_t total = repair_block_at(repair, block).total_bytes;
    const int32_t count = (total - 1) / repair->fragment_bytes + 1;
    const int32_t size =
        index < count - 1 ? repair->fragment_bytes : total - (count - 1) * repair->fragment_bytes;
    return (struct fragment){
        .total_bytes = total, .count = count, .index = index, .size = (size_t)size};
}
