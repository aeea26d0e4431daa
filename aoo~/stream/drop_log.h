/* Whose packets a source or sink has lately dropped, and why, so that `status` can tell. For the
 * network thread. */
#pragma once

#include "stream/status.h"

/* Each can become a line of `status`, so more would not be read. */
enum { MAX_DROPS = 16 };

struct drop {
    enum cause cause;
    struct endpoint far_end;
    int32_t to_id; /* with CAUSE_OTHER_ID */
    char reason[STATUS_TEXT_BYTES];
    double at;
    double heard_at; /* when anything last came from that address */
};

/* Begins as all zeros. */
struct drop_log {
    struct drop drops[MAX_DROPS];
    int count;
};

/* Keeps one entry for each cause, address and id; the oldest is replaced. `far_end` may be NULL. */
void drop_log_add(struct drop_log *log, enum cause cause, const struct endpoint *far_end,
                  int32_t to_id, const char *reason, double now);

/* Notes that a packet has come from there, and removes the entries of addresses that are silent. */
void drop_log_note_packet(struct drop_log *log, const struct address *from, double now);

void drop_log_forget(struct drop_log *log, enum cause cause);

/* Adds its line to the status. */
void drop_add_to_status(const struct drop *drop, struct status *status);
