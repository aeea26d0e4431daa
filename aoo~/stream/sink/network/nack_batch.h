/* Gathers resend items into as few messages as the packet size allows. Those that the path has no
 * credit for are left out. */
#pragma once

#include "stream/sink/network/session_state.h"
#include "stream/sink/network/sink_context.h"

struct nack_batch {
    struct session_state *state;
    int32_t salt;
    enum resend_kind kind;
    int count;
    struct resend_item items[MAX_RESEND_ITEMS];
};

void nack_batch_init(struct nack_batch *batch, struct session_state *state, int32_t salt,
                     enum resend_kind kind);
void nack_batch_add(struct nack_batch *batch, struct resend_item item);
void nack_batch_flush(struct nack_batch *batch);
