/* Gathers resend items into as few messages as the packet size allows. Those that the path has no
 * credit for are left out. */
#pragma once

#include "stream/sink/desk.h"
#include "stream/sink/path.h"

struct request_batch {
    struct path *path;
    int32_t salt;
    enum resend_kind kind;
    int count;
    struct resend_item items[MAX_RESEND_ITEMS];
};

void request_batch_init(struct request_batch *batch, struct path *path, int32_t salt,
                        enum resend_kind kind);
void request_batch_add(struct request_batch *batch, struct resend_item item);
void request_batch_flush(struct request_batch *batch);
