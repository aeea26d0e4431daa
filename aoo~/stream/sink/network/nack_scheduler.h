/* Decides when to ask for the blocks that one stream lacks: once they are overdue, again after each
 * round trip, more often as their deadline nears, and not when the answer would come too late.
 * The oldest go first, at the pace that the path allows. */
#pragma once

#include "stream/sink/network/nack_pacer.h"
#include "stream/sink/shared/block_ring.h"
#include "time/line.h"

/* The path, as it is now. */
struct nack_timing {
    struct line arrival;    /* from seq to the time at which its fastest packets come */
    double buffer_seconds;  /* from then until it is played */
    double jitter_seconds;  /* from then until it is overdue */
    double reorder_seconds; /* or from the arrival of a later block */
    double newest_seconds;  /* more, for a block that no later one has overtaken */
    double answer_seconds;  /* the soonest that an answer comes */
    double retry_seconds;   /* and when it is overdue itself */
    double burst_seconds;   /* of the source's sound card */
    double block_seconds;
    double newest_lateness;
    int64_t newest_seq; /* that has come */
    int64_t last_seq;   /* that is worth asking for */
    int limit_blocks;   /* to ask for at a time */
};

struct missing_block {
    int64_t seq;
    double ask_at, first_asked_at, last_asked_at;
    int asks;
    bool was_overtaken; /* a later block showed that it is missing, not just the time */
};

enum { TIMED_ANSWERS = 8 };

struct nack_scheduler {
    int64_t examined_seq; /* all up to here are complete, or have a hole, or are given up */
    struct missing_block *missing; /* in order */
    int count, capacity;
    double answer_delays[TIMED_ANSWERS], answered_at; /* from the first request to the block */
    unsigned answer_count;
    struct nack_pacer pacer;
    int64_t paced_seq; /* the newest that the pacer has been told of */
    int64_t outage_end_seq;
    bool misses_fragments; /* they are joined before they come here */
};

typedef void nack_handler(void *owner, struct resend_item item, bool is_urgent);

void nack_scheduler_release(struct nack_scheduler *nacks);

/* A block newer than all before it has begun to arrive. */
void nack_scheduler_advance(struct nack_scheduler *nacks, const struct block_ring *ring,
                            int64_t seq, const struct nack_timing *timing, double now);

/* So many `seconds` of a block has come for the first time, and not as an answer. */
void nack_scheduler_note_new_audio(struct nack_scheduler *nacks, int64_t seq, double seconds,
                                   double block_seconds, double lateness);

/* NULL if it has not been missed. */
const struct missing_block *nack_scheduler_find(const struct nack_scheduler *nacks, int64_t seq);

/* The block is complete. */
void nack_scheduler_complete(struct nack_scheduler *nacks, const struct missing_block *missing,
                             double now);

/* The least that the last several answers took; 0 if there were too few of late. */
double nack_scheduler_answer_seconds(const struct nack_scheduler *nacks, double now);

/* Asks for what is due. Returns when to call again. */
double nack_scheduler_service(struct nack_scheduler *nacks, const struct block_ring *ring,
                              const struct nack_timing *timing, double now, nack_handler *ask,
                              void *owner);
