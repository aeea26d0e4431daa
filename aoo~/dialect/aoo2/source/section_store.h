/* Collects the cues of one send stream into sections (wire/aoo2/section.h), since AOO 2.0 carries
 * stream messages at the head of the audio blocks. A section is kept after its block has been sent,
 * because a resent block must be fragmented exactly as it was the first time. Network thread. */
#pragma once

#include "wire/aoo2/section.h"
#include "wire/message.h"

/* The section of one block. */
struct aoo2_section {
    int32_t seq;
    int32_t cues;
    double made_at;
    size_t size;
    uint8_t *bytes;

    /* Set when the block is first sent. */
    bool is_laid_out;
    int32_t total_bytes, count, onset;
    /* Fragments of its own, before the audio; 0 if it shares the first one. */
    int32_t own_fragments;
    size_t fragment_bytes;
};

/* Begins as all zeros. */
struct aoo2_section_store {
    struct aoo2_section *all; /* sorted by seq */
    int count, capacity;
    size_t bytes;
    int32_t first_seq; /* earlier blocks cannot be resent: their sections may have been dropped */

    /* The cue whose fragments are coming in; the engine sends them in order. */
    struct {
        int32_t seq, next_index;
        uint8_t *bytes;
    } cue;
};

void aoo2_section_store_release(struct aoo2_section_store *sections);

/* Adds a fragment of a cue that is due at this frame of this block, which has not been sent yet.
 * Returns NULL, or a string constant that says why the cue is lost. */
const char *aoo2_section_store_add(struct aoo2_section_store *sections,
                                   const struct cue_message *cue, int32_t seq, int32_t frame,
                                   double now);

/* NULL if that block has no section. */
struct aoo2_section *aoo2_section_store_find(const struct aoo2_section_store *sections,
                                             int32_t seq);

/* Drops the sections that are too old to be resent. */
void aoo2_section_store_expire(struct aoo2_section_store *sections, double now);
