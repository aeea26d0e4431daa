/* Turns the errors of a port's sockets into reports for the user, one for each lasting failure and
 * not one for each packet. The port's thread notes the errors. Any thread may take the reports, and
 * neither waits for the other. */
#pragma once

#include "node/address_table.h"
#include "node/problem.h"

#include <stdatomic.h>

/* Bounds the memory while the host takes no reports. Further failures are reported later, if they
 * last. */
enum { MAX_WAITING_FAILURE_REPORTS = 64 };

/* An error that may happen now and then, and is reported only if it keeps happening. */
struct recurring_failure {
    double first_seconds, last_seconds;
    bool is_going_on, is_reported;
};

/* Begins as all zeros. */
struct socket_failures {
    struct address_table reported;
    struct send_failure {
        int error;
        double last_seconds;
    } of[ADDRESS_TABLE_SLOTS];
    struct recurring_failure full_send_buffer, receiving;
    struct problem *_Atomic reports[MAX_WAITING_FAILURE_REPORTS];
    atomic_int report_count;
};

/* Notes the outcome of sending one packet: the error from udp_send(), or 0. */
void socket_failures_note(struct socket_failures *failures, const struct address *address,
                          int error, double now_seconds);

/* Notes what udp_take_receive_error() has given. */
void socket_failures_note_receiving(struct socket_failures *failures, int port, int error,
                                    double now_seconds);

/* False if there is nothing to report. */
bool socket_failures_take(struct socket_failures *failures, struct problem *problem);

/* Frees the reports that nobody has taken. */
void socket_failures_clear(struct socket_failures *failures);

/* Names the address, the cause, and what to do. */
void socket_failure_describe(struct problem *problem, const struct address *to, int error);
