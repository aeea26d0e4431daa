/* The cues of one stream, gathered into the sections of the blocks that carry them. A section is
 * kept after its block has gone, since a resent block must be cut just as it was at first. */
#pragma once

#include "wire/aoo2/section.h"
#include "wire/message.h"

struct enclosure {
    int32_t seq;
    int32_t cues;
    double made_at;
    size_t size;
    uint8_t *bytes;

    /* Set when the block is first sent. */
    bool is_sealed;
    int32_t total_bytes, count, onset;
    int32_t own_fragments; /* ahead of the audio; 0 if it shares the first with the audio */
    size_t fragment_bytes;
};

/* Begins as all zeros. */
struct enclosures {
    struct enclosure *all; /* by seq */
    int count, capacity;
    size_t bytes;
    int32_t first_seq; /* earlier blocks may have had a section that is forgotten */

    /* The cue whose fragments are coming in; the engine sends them in order. */
    struct {
        int32_t seq, next_index;
        uint8_t *bytes;
    } cue;
};

void enclosures_release(struct enclosures *enclosures);

/* Takes a fragment of a cue for this frame of this block, which has not been sent. Returns NULL, or
 * a constant sentence that says why the cue is lost. */
const char *enclosures_add(struct enclosures *enclosures, const struct cue_message *cue,
                           int32_t seq, int32_t frame, double now);

struct enclosure *enclosures_find(const struct enclosures *enclosures, int32_t seq);

/* Drops those that no sink will ask for any more. */
void enclosures_expire(struct enclosures *enclosures, double now);
