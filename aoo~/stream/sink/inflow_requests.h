/* A stream's resend requests: gives its chaser the terms of the path, and learns from the answers.
 */
#pragma once

#include "stream/sink/inflow.h"

struct new_fragment {
    int64_t seq;
    bool is_newest;    /* the first of a block newer than all before */
    bool is_recovered; /* from repair packets */
    bool completes;
};

/* It has been stored. Returns whether its first copy was likely lost. */
bool inflow_note_fragment(struct inflow *inflow, struct new_fragment fragment);

/* How long a packet may come after a later one. */
double inflow_reorder_seconds(const struct inflow *inflow);

/* From one request for a block to the next; 0 if it cannot be asked for. */
double inflow_retry_seconds(const struct inflow *inflow);

/* Sends the requests that are due. Returns when to call again. */
double inflow_send_requests(struct inflow *inflow);
