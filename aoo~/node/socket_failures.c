#include "node/socket_failures.h"

#include "node/problem.h"
#include "os/udp.h"

#include <stdlib.h>

/* In a full table, an address that has not been tried for this long gives up its place. */
static const double ABANDONED_SECONDS = 60;

/* While a host is absent, macOS lets packets pass for some seconds between its refusals. So such a
 * host counts as back only after this long without one. */
static const double RETURNED_SECONDS = 10;

/* A full buffer is reported only once it has kept recurring for the first of these, with no pause
 * longer than the second. A single burst is not worth an error. */
static const double LASTING_SECONDS = 1, RECURRING_SECONDS = 2;

/* It is reported again only after a pause this long. */
static const double CALM_SECONDS = 60;

static bool make_room(struct socket_failures *failures, double now_seconds)
{
    struct address_table *table = &failures->reported;
    for (int slot = 0; table->count == ADDRESS_TABLE_SLOTS && slot < ADDRESS_TABLE_SLOTS; slot++)
        if (now_seconds - failures->of[slot].last_seconds > ABANDONED_SECONDS)
            address_table_remove(table, slot);
    return table->count < ADDRESS_TABLE_SLOTS;
}

static bool can_report(struct socket_failures *failures)
{
    return atomic_load(&failures->report_count) < MAX_WAITING_FAILURE_REPORTS;
}

/* False if there is no room for the report. The next failure then tries again. */
static bool report(struct socket_failures *failures, const struct problem *problem)
{
    struct problem *copy = can_report(failures) ? malloc(sizeof *copy) : NULL;
    if (!copy) return false;
    *copy = *problem;
    int slot = 0;
    while (atomic_load(&failures->reports[slot])) slot++;
    atomic_fetch_add(&failures->report_count, 1);
    atomic_store(&failures->reports[slot], copy);
    return true;
}

/* Notes one occurrence. Returns whether it is to be reported now. */
static bool recur(struct recurring_failure *recurrence, double now_seconds)
{
    const double pause = now_seconds - recurrence->last_seconds;
    if (!recurrence->is_going_on || pause > RECURRING_SECONDS)
        recurrence->first_seconds = now_seconds;
    if (pause > CALM_SECONDS) recurrence->is_reported = false;
    recurrence->is_going_on = true;
    recurrence->last_seconds = now_seconds;
    return !recurrence->is_reported && now_seconds >= recurrence->first_seconds + LASTING_SECONDS;
}

void socket_failure_describe(struct problem *problem, const struct address *to, int error)
{
    char host[HOST_TEXT_BYTES];
    address_host_text(to, host);
    problem_set(problem, "cannot send to %s port %d: %s; %s", host, to->port, udp_error_text(error),
                udp_error_advice(error));
}

/* The buffer is the port's, so one address stands for all. */
static void note_full_buffer(struct socket_failures *failures, const struct address *address,
                             double now_seconds)
{
    if (!recur(&failures->full_send_buffer, now_seconds)) return;
    struct problem problem;
    socket_failure_describe(&problem, address, UDP_CONGESTED);
    failures->full_send_buffer.is_reported = report(failures, &problem);
}

void socket_failures_note(struct socket_failures *failures, const struct address *address,
                          int error, double now_seconds)
{
    if (error == UDP_CONGESTED) {
        note_full_buffer(failures, address, now_seconds);
        return;
    }
    int slot = address_table_find(&failures->reported, address);
    if (slot == NO_SLOT && error && can_report(failures) && make_room(failures, now_seconds)) {
        struct problem problem;
        socket_failure_describe(&problem, address, error);
        if (report(failures, &problem)) slot = address_table_add(&failures->reported, address);
    }
    if (slot == NO_SLOT) return;
    struct send_failure *known = &failures->of[slot];
    if (error)
        *known = (struct send_failure){error, now_seconds};
    else if (known->error != UDP_HOST_ABSENT ||
             now_seconds > known->last_seconds + RETURNED_SECONDS)
        address_table_remove(&failures->reported, slot);
}

void socket_failures_note_receiving(struct socket_failures *failures, int port, int error,
                                    double now_seconds)
{
    if (!error || !recur(&failures->receiving, now_seconds)) return;
    struct problem problem;
    problem_set(&problem, "packets to port %d are lost: %s; %s", port, udp_error_text(error),
                udp_error_advice(error));
    failures->receiving.is_reported = report(failures, &problem);
}

bool socket_failures_take(struct socket_failures *failures, struct problem *problem)
{
    for (int slot = 0; slot < MAX_WAITING_FAILURE_REPORTS && atomic_load(&failures->report_count);
         slot++) {
        struct problem *taken = atomic_exchange(&failures->reports[slot], NULL);
        if (!taken) continue;
        atomic_fetch_sub(&failures->report_count, 1);
        *problem = *taken;
        free(taken);
        return true;
    }
    return false;
}

void socket_failures_clear(struct socket_failures *failures)
{
    for (struct problem problem; socket_failures_take(failures, &problem);) continue;
}
