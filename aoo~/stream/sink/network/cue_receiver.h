/* Reassembles one stream's cues (stream messages), passes each on once, and asks for those that are
 * missing. For the network thread. */
#pragma once

#include "stream/sink/network/nack_batch.h"
#include "stream/sink/shared/fragment_buffer.h"

struct cue_slot;

/* Begins as all zeros, but for the two counts. */
struct cue_receiver {
    int64_t settled; /* the cues before this one have all come, or been given up */
    int64_t known;   /* how many cues the source is known to have sent */
    struct cue_slot *slots;
    double ask_at;
};

void cue_receiver_release(struct cue_receiver *cues, struct memory_budget *budget);

/* The source has sent `count` cues. Missing ones are asked for from the time `ask_at` on. */
void cue_receiver_expect(struct cue_receiver *cues, int64_t count, double ask_at,
                         struct memory_budget *budget);

/* Returns the cue as an event if this completes it, else NULL. */
struct event *cue_receiver_add(struct cue_receiver *cues, const struct cue_message *cue,
                               double ask_at, struct memory_budget *budget);

/* Sends the requests that are due. Returns when to call again. */
double cue_receiver_service(struct cue_receiver *cues, struct nack_batch *batch, double now,
                            double retry_seconds, struct memory_budget *budget);
