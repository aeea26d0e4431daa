/* Answers a sink's requests for lost fragments (NACKs) from the streams' histories, within the
 * resend limiter's budget. Requests are queued, and answered after the new audio has been sent. For
 * the network thread. */
#pragma once

#include "stream/source/network/send_stream.h"

/* Bounds the memory and the work of a flood of requests: eight of the largest. */
enum { MAX_WAITING_RESENDS = 4096 };

/* Begins as all zeros. */
struct resender {
    struct fifo requests;
    int waiting_items;
    int32_t old_run_first, old_run_last; /* blocks in a row that were asked for too late */
};

void resender_release(struct resender *resender);

/* Queues a MESSAGE_RESEND. */
void resender_take(struct resender *resender, const struct target *target,
                   const struct listener *listener, const struct message *message);

/* Answers all that are queued, from `newest` and the older streams. */
void resender_answer(struct resender *resender, struct source_context *context,
                     struct send_stream *newest);
