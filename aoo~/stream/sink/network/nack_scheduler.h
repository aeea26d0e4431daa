/* Decides when to send a resend request (NACK) for each block that a stream lacks: first when it is
 * overdue, again after each round trip, more often as its deadline nears, and not once the answer
 * would come too late. The oldest go first, at the rate that nack_pacer.h allows. stream_nacks.h
 * runs it, on the network thread. */
#pragma once

#include "stream/sink/network/nack_pacer.h"
#include "stream/sink/shared/block_ring.h"
#include "time/line.h"

/* The timing of the stream and its path, as it is now. */
struct nack_timing {
    struct line
        arrival; /* from a block's seq to its expected time: when its fastest packets come */
    double buffer_seconds;   /* from the expected time until it is played */
    double jitter_seconds;   /* from the expected time until it is overdue */
    double reorder_seconds;  /* from the arrival of a later block until it is overdue, if that is
                                sooner */
    double newest_seconds;   /* added to `jitter_seconds` while no later block has come */
    double answer_seconds;   /* from a request until the soonest answer */
    double retry_seconds;    /* from a request until its answer is overdue */
    double patience_seconds; /* the most that a repeat is put off for being in no hurry; or 0 */
    double burst_seconds;    /* of the source's sound card */
    double block_seconds;
    double newest_lateness;
    int64_t newest_seq; /* the newest block that has come */
    int64_t last_seq;   /* the last block that is worth asking for */
    int limit_blocks;   /* the most to ask for in one call */
};

struct missing_block {
    int64_t seq;
    double listed_at, ask_at, first_asked_at, last_asked_at;
    int asks;
    bool was_overtaken; /* it was found missing because a later block came */
};

/* How many of the last answers nack_scheduler_answer_seconds() goes by. */
enum { TIMED_ANSWERS = 8 };

/* Begins as all zeros, but for `examined_seq`: the block before the first that is wanted. */
struct nack_scheduler {
    int64_t examined_seq; /* the blocks up to here are complete, listed as missing, or given up */
    struct missing_block *missing; /* in the order of their seq */
    int count, capacity;
    double answer_delays[TIMED_ANSWERS], answered_at; /* from the first request to the block */
    unsigned answer_count;
    double reorder_peak_seconds, reorder_peak_at;
    struct nack_pacer pacer;
    int64_t paced_seq; /* the newest that the pacer has been told of */
    int64_t outage_end_seq;
    bool misses_fragments; /* an adapter reassembles the blocks, so their fragments are not seen
                              here */
};

/* An urgent request is to be answered even if an answer is already under way. */
typedef void nack_handler(void *owner, struct resend_item item, bool is_urgent);

void nack_scheduler_release(struct nack_scheduler *nacks);

/* A block newer than all before it has begun to arrive. */
void nack_scheduler_advance(struct nack_scheduler *nacks, const struct block_ring *ring,
                            int64_t seq, const struct nack_timing *timing, double now);

/* So many `seconds` of a block have come for the first time, and not as an answer. */
void nack_scheduler_note_new_audio(struct nack_scheduler *nacks, int64_t seq, double seconds,
                                   double block_seconds, double lateness);

/* NULL if the block is not listed as missing. */
const struct missing_block *nack_scheduler_find(const struct nack_scheduler *nacks, int64_t seq);

/* The block is complete. */
void nack_scheduler_complete(struct nack_scheduler *nacks, const struct missing_block *missing,
                             double now);

/* A block that had been overtaken has come by itself: not as an answer, and not by FEC. */
void nack_scheduler_note_reordering(struct nack_scheduler *nacks,
                                    const struct missing_block *missing, double now);

/* The longest that such blocks have lately come after the block that overtook them. */
double nack_scheduler_reorder_seconds(const struct nack_scheduler *nacks, double now);

/* The least that the last several answers took; 0 if there were too few of late. */
double nack_scheduler_answer_seconds(const struct nack_scheduler *nacks, double now);

/* Calls `ask` for each request that is due. Returns when to call again. */
double nack_scheduler_service(struct nack_scheduler *nacks, const struct block_ring *ring,
                              const struct nack_timing *timing, double now, nack_handler *ask,
                              void *owner);
