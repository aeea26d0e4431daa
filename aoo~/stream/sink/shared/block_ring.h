/* One stream's jitter buffer: its encoded blocks, by seq. The network thread reassembles them in
 * place, and the audio thread decodes them from there.
 *
 * Neither thread waits for the other, or knows where it is. New blocks push out old ones also while
 * no audio runs, so the ring always holds the newest. A slot passes between the threads by one
 * atomic exchange; the thread that loses that treats the block as lost. */
#pragma once

#include "stream/sink/shared/fragment_buffer.h"

struct block_ring;

/* For the network thread. Blocks take their memory from the budget as they come. */
struct block_ring *block_ring_create(int64_t blocks, struct memory_budget *budget);
void block_ring_destroy(struct block_ring *ring);
int64_t block_ring_capacity(const struct block_ring *ring);

enum fragment_result block_ring_add(struct block_ring *ring, int64_t seq,
                                    const struct data_message *data);

/* What has come of this block, or NULL. */
const struct fragment_buffer *block_ring_inspect(const struct block_ring *ring, int64_t seq);

/* Fills a ring that the audio thread does not have yet. */
void block_ring_copy(struct block_ring *to, const struct block_ring *from);

/* For either thread. */
bool block_ring_has(struct block_ring *ring, int64_t seq);
int64_t block_ring_newest(struct block_ring *ring);      /* complete; -1 if none is */
int64_t block_ring_last_missed(struct block_ring *ring); /* when it was to be played; or -1 */

/* For the audio thread: the complete block, which stays until it is returned, or NULL. */
const struct fragment_buffer *block_ring_borrow(struct block_ring *ring, int64_t seq);
void block_ring_return(struct block_ring *ring, int64_t seq);
void block_ring_note_missed(struct block_ring *ring, int64_t seq);
