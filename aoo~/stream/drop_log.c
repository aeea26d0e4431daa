#include "stream/drop_log.h"

#include <string.h>

static struct drop *place_for(struct drop_log *log, enum cause cause, const struct address *from,
                              int32_t to_id)
{
    struct drop *oldest = log->drops;
    for (struct drop *drop = log->drops; drop < log->drops + log->count; drop++) {
        if (drop->cause == cause && drop->to_id == to_id &&
            address_equal(&drop->far_end.address, from))
            return drop;
        if (drop->at < oldest->at) oldest = drop;
    }
    return log->count < MAX_DROPS ? &log->drops[log->count++] : oldest;
}

void drop_log_add(struct drop_log *log, enum cause cause, const struct endpoint *far_end,
                  int32_t to_id, const char *reason, double now)
{
    const struct endpoint from = far_end ? *far_end : (struct endpoint){0};
    struct drop *drop = place_for(log, cause, &from.address, to_id);
    *drop = (struct drop){cause, from, to_id, .at = now, .heard_at = now};
    strncpy(drop->reason, reason, sizeof drop->reason - 1);
}

void drop_log_note_packet(struct drop_log *log, const struct address *from, double now)
{
    for (int i = log->count - 1; i >= 0; i--) {
        struct drop *drop = &log->drops[i];
        if (now > drop->heard_at + STATUS_RECENT_SECONDS)
            *drop = log->drops[--log->count];
        else if (address_equal(&drop->far_end.address, from))
            drop->heard_at = now;
    }
}

void drop_log_forget(struct drop_log *log, enum cause cause)
{
    for (int i = log->count - 1; i >= 0; i--)
        if (log->drops[i].cause == cause) log->drops[i] = log->drops[--log->count];
}

void drop_add_to_status(const struct drop *drop, struct status *status)
{
    const struct endpoint *far_end = drop->far_end.address.port ? &drop->far_end : NULL;
    if (drop->cause == CAUSE_OTHER_ID)
        status_add(status, drop->cause, far_end, "it sends to id %d, %s", (int)drop->to_id,
                   drop->reason);
    else
        status_add(status, drop->cause, far_end, "%s", drop->reason);
}
