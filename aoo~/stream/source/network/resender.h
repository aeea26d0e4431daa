/* Answers requests for lost fragments. They wait until the new audio has been sent. */
#pragma once

#include "stream/source/network/send_stream.h"

enum { MAX_WAITING_RESENDS = 4096 };

/* Begins as all zeros. */
struct resender {
    struct fifo requests;
    int waiting_items;
    int32_t old_run_first, old_run_last; /* blocks in a row that were asked for too late */
};

void resender_release(struct resender *resender);

void resender_take(struct resender *resender, const struct target *target,
                   const struct listener *listener, const struct message *message);

void resender_answer(struct resender *resender, struct source_context *context,
                     struct send_stream *newest);

/* The stream that the target knows by this salt, or NULL. */
struct send_stream *send_stream_find(struct send_stream *newest, const struct target *target,
                                     int32_t salt);
