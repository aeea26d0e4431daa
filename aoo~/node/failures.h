/* What goes wrong on a port's sockets, so that each thing is reported once. The port's thread notes
 * it; any thread may take the reports, and neither waits for the other. */
#pragma once

#include "node/address_table.h"
#include "node/node.h"

#include <stdatomic.h>

enum { MAX_WAITING_REPORTS = 64 };

/* Something that may happen now and then, and is worth a report only if it goes on. */
struct recurrence {
    double first_seconds, last_seconds;
    bool is_going_on, is_reported;
};

/* Begins as all zeros. */
struct failures {
    struct address_table reported;
    struct failure {
        int error;
        double last_seconds;
    } of[ADDRESS_TABLE_SLOTS];
    struct recurrence full_send_buffer, receiving;
    struct problem *_Atomic reports[MAX_WAITING_REPORTS];
    atomic_int report_count;
};

/* Notes the outcome of sending one packet: what udp_send() has left for it. */
void failures_note(struct failures *failures, const struct address *address, int error,
                   double now_seconds);

/* Notes what udp_take_receive_error() has given. */
void failures_note_receiving(struct failures *failures, int port, int error, double now_seconds);

/* False if there is nothing to report. */
bool failures_take(struct failures *failures, struct problem *problem);

/* Frees the reports that nobody has taken. */
void failures_clear(struct failures *failures);

/* Names the address, the cause, and what to do. */
void failure_describe(struct problem *problem, const struct address *to, int error);
