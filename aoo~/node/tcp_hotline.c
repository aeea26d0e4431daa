#include "node/tcp_hotline.h"

#include "base/address_text.h"
#include "node/interface_monitor.h"
#include "node/lookup.h"
#include "node/problem.h"
#include "node/survey.h"
#include "os/error.h"
#include "os/poller.h"
#include "os/thread.h"
#include "peers/discovery_event.h"
#include "wire/aoo2_net/framing.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { READ_BYTES = 4096, MAX_UNSENT_BYTES = 1 << 20 };

static const double LOOKUP_POLL_SECONDS = 0.01, CATCH_UP_SECONDS = 1e-3, SURVEY_SECONDS = 0.05;

/* The system would repeat its call ever more rarely, and so be late for a server that returns. */
static const double REDIAL_SECONDS = 2;

struct tcp_hotline {
    struct hotline hotline;
    struct node *node;
    struct poller *poller;
    struct thread *thread;
    atomic_bool is_stopping;
    struct interface_monitor *monitor; /* from the first call to another machine on */
    struct interfaces *_Atomic fresh_scan;
    struct interfaces *last_scan;

    uint32_t attempt;
    char host[MAX_NAME_BYTES + 1];
    struct lookup *lookup;
    struct address server; /* as it was last found; then `is_found` is set */
    bool is_found;
    uint16_t port;
    struct survey *survey;
    struct tcp *tcp;
    double redial_at;
    bool is_open;
    struct backlog unsent;
};

static void report(struct tcp_hotline *self, struct hotline_note *head, const void *bytes,
                   size_t size)
{
    head->attempt = self->attempt;
    hotline_post(&self->hotline.to_client, head, bytes, size);
    node_wake(self->node);
}

static void hang_up(struct tcp_hotline *self)
{
    lookup_release(self->lookup);
    survey_release(self->survey);
    tcp_close(self->tcp);
    backlog_clear(&self->unsent);
    self->lookup = NULL;
    self->survey = NULL;
    self->tcp = NULL;
    self->is_open = false;
}

static void fail(struct tcp_hotline *self, const char *reason)
{
    hang_up(self);
    report(self, &(struct hotline_note){.verb = HOTLINE_CLOSE}, reason, strlen(reason));
}

static bool pass_scan(void *owner, struct interfaces *interfaces)
{
    struct tcp_hotline *self = owner;
    free(atomic_exchange(&self->fresh_scan, interfaces));
    poller_wake(self->poller);
    return true;
}

static void dial(struct tcp_hotline *self)
{
    if (!self->monitor && !address_is_loopback(&self->server))
        interface_monitor_start(pass_scan, self, &self->monitor);
    self->redial_at = node_seconds() + REDIAL_SECONDS;
    self->is_found = true;
    self->server.port = self->port;
    const int error = tcp_connect(&self->server, &self->tcp);
    if (error)
        fail(self, tcp_error_text(error));
    else if (!address_is_loopback(&self->server))
        self->survey = survey_start();
}

static bool has_address(const struct interfaces *interfaces, const struct address *address)
{
    for (int i = 0; i < interfaces->count; i++)
        if (address_has_ip_of(&interfaces->items[i].address, address)) return true;
    return false;
}

/* A connection whose address is gone would take long to time out. */
static void follow_interfaces(struct tcp_hotline *self)
{
    struct interfaces *scan = atomic_exchange(&self->fresh_scan, NULL);
    if (!scan) return;
    if (self->last_scan && !interfaces_equal(self->last_scan, scan)) {
        const struct address local =
            self->is_open ? tcp_local_address(self->tcp) : (struct address){0};
        if (has_address(self->last_scan, &local) && !has_address(scan, &local))
            fail(self, "this machine has lost the address that it connected from");
        self->redial_at = -INFINITY;
        report(self, &(struct hotline_note){.verb = HOTLINE_NETWORK_CHANGED}, NULL, 0);
    }
    free(self->last_scan);
    self->last_scan = scan;
}

/* Returns the seconds until it is to be called again. */
static double keep_dialing(struct tcp_hotline *self)
{
    if (!self->tcp || self->is_open) return INFINITY;
    if (node_seconds() >= self->redial_at) {
        hang_up(self);
        dial(self);
    }
    return self->redial_at - node_seconds();
}

/* A name server that is down must not keep us from a server that we have known. */
static void follow_lookup(struct tcp_hotline *self)
{
    struct problem problem;
    const enum lookup_state state = lookup_poll(self->lookup, &self->server, &problem);
    if (state == LOOKUP_PENDING) return;
    hang_up(self);
    if (state == LOOKUP_FOUND || self->is_found)
        dial(self);
    else
        report(self, &(struct hotline_note){.verb = HOTLINE_CLOSE, .is_host_unknown = true},
               problem.text, strlen(problem.text));
}

static void begin(struct tcp_hotline *self, const struct hotline_note *note)
{
    const char *host = (const char *)note->bytes;
    hang_up(self);
    self->attempt = note->attempt;
    self->port = note->server.port;
    if (strcmp(self->host, host) != 0) self->is_found = false;
    snprintf(self->host, sizeof self->host, "%s", host);
    if (lookup_literal(host, &self->server)) {
        dial(self);
        return;
    }
    self->lookup = lookup_start(host);
    if (!self->lookup) fail(self, "no name lookup can be started");
}

static void take_note(struct tcp_hotline *self, const struct hotline_note *note)
{
    if (note->verb == HOTLINE_OPEN) begin(self, note);
    if (note->verb == HOTLINE_CLOSE) hang_up(self);
    if (note->verb != HOTLINE_BYTES || !self->is_open) return;
    if (backlog_size(&self->unsent) > MAX_UNSENT_BYTES ||
        !backlog_add(&self->unsent, note->bytes, note->size))
        fail(self, "it does not read what we send");
}

static void offer(struct candidates *list, const struct address *address)
{
    if (address_is_loopback(address) || address->scope || list->count == MAX_CANDIDATES) return;
    for (int i = 0; i < list->count; i++)
        if (address_has_ip_of(&list->items[i], address)) return;
    list->items[list->count++] = *address;
}

/* With a server on this machine there is no survey, so that a patch on loopback stays there. The
 * address that leads to the server matters most, so we need not wait long for the others. */
static struct candidates own_addresses(const struct tcp_hotline *self)
{
    struct candidates list = {0};
    const struct address local = tcp_local_address(self->tcp);
    offer(&list, &local);
    const double deadline = node_seconds() + SURVEY_SECONDS;
    while (self->survey && !survey_result(self->survey) && node_seconds() < deadline &&
           !atomic_load(&self->is_stopping))
        poller_wait(self->poller, NULL, 0, CATCH_UP_SECONDS);
    const struct interfaces *interfaces = survey_result(self->survey);
    for (int i = 0; interfaces && i < interfaces->count; i++)
        if (interfaces->items[i].has_carrier) offer(&list, &interfaces->items[i].address);
    return list;
}

/* Returns an error. */
static int exchange_bytes(struct tcp_hotline *self)
{
    uint8_t bytes[READ_BYTES];
    size_t size = 0;
    int error = tcp_read(self->tcp, bytes, sizeof bytes, &size);
    if (error && error != TCP_LATER) return error;
    if (!self->is_open)
        report(self,
               &(struct hotline_note){.verb = HOTLINE_OPEN,
                                      .server = self->server,
                                      .own_addresses = own_addresses(self)},
               NULL, 0);
    self->is_open = true;
    if (size > 0) report(self, &(struct hotline_note){.verb = HOTLINE_BYTES}, bytes, size);

    struct backlog *unsent = &self->unsent;
    if (backlog_size(unsent) == 0) return 0;
    error = tcp_write(self->tcp, unsent->bytes + unsent->begin, backlog_size(unsent), &size);
    backlog_drop(unsent, size);
    return error == TCP_LATER ? 0 : error;
}

static void run(void *argument)
{
    struct tcp_hotline *self = argument;
    while (!atomic_load(&self->is_stopping)) {
        struct link *notes = mpsc_queue_take_all(&self->hotline.from_client);
        for (struct link *note; (note = notes); free(note)) {
            notes = note->next;
            take_note(self, (struct hotline_note *)note);
        }
        if (self->lookup) follow_lookup(self);
        follow_interfaces(self);
        const double seconds = keep_dialing(self);

        /* The port gets a little at a time, however much a server sends. */
        if (!mpsc_queue_is_empty(&self->hotline.to_client)) {
            poller_wait(self->poller, NULL, 0, CATCH_UP_SECONDS);
            continue;
        }
        struct watch watch = {self->tcp,
                              .wants_to_write = !self->is_open || backlog_size(&self->unsent) > 0};
        poller_wait(self->poller, &watch, 1, self->lookup ? LOOKUP_POLL_SECONDS : seconds);
        const int error = watch.is_readable || watch.is_writable ? exchange_bytes(self) : 0;
        if (error) fail(self, tcp_error_text(error));
    }
    hang_up(self);
}

static void wake(struct hotline *hotline)
{
    poller_wake(((struct tcp_hotline *)hotline)->poller);
}

struct hotline *tcp_hotline_start(struct node *node, struct problem *problem)
{
    struct tcp_hotline *self = calloc(1, sizeof *self);
    if (!self) {
        problem_set(problem, "cannot start the client: out of memory");
        return NULL;
    }
    self->hotline.wake = wake;
    self->node = node;
    int error = poller_open(1, &self->poller);
    const struct thread_plan plan = {"aoo~ client", THREAD_BACKGROUND, run, self};
    if (!error) error = thread_start(plan, &self->thread);
    if (!error) return &self->hotline;
    problem_set(problem, "cannot start the client: %s", error_text(error));
    tcp_hotline_stop(&self->hotline);
    return NULL;
}

void tcp_hotline_stop(struct hotline *hotline)
{
    struct tcp_hotline *self = (struct tcp_hotline *)hotline;
    if (!self) return;
    if (self->thread) {
        atomic_store(&self->is_stopping, true);
        wake(hotline);
        thread_join(self->thread);
    }
    interface_monitor_stop(self->monitor);
    free(atomic_load(&self->fresh_scan));
    free(self->last_scan);
    poller_close(self->poller);
    mpsc_queue_free_all(&hotline->from_client);
    mpsc_queue_free_all(&hotline->to_client);
    free(self);
}
