#include "node/presence.h"

#include "base/mpsc_queue.h"
#include "node/discovery_socket.h"
#include "node/interface_monitor.h"
#include "node/problem.h"
#include "os/clock.h"
#include "os/entropy.h"
#include "os/error.h"
#include "os/lock.h"
#include "os/thread.h"
#include "peers/discovery.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_WAITING_EVENTS = 256 }; /* further ones wait in the cache, which is bounded */

/* Sending is reported as failing after this many messages in a row, which is one whole burst. */
enum { LASTING_FAILURES = 3 };

/* What the presences of a process share. It exists from the first announcement or query until the
 * last presence that used it is destroyed. */
struct discovery_service {
    struct thread *thread;
    struct interface_monitor *monitor;
    atomic_bool is_closing;
    struct lock *lock;
    struct discovery_socket socket;
    struct presence *presences; /* changed under the process's lock as well */
};

struct presence {
    struct discovery_service *service;

    /* Under the service's lock. */
    struct presence *next;
    struct discovery discovery;
    struct interface_choice choice;
    int failure_count;

    struct problem problem; /* only the caller reads it, while the flag is set */
    atomic_bool has_problem;

    atomic_int waiting_events; /* in these two */
    struct mpsc_queue passed;
    struct fifo taken;
};

struct passed_event {
    struct link link;
    struct discovery_event event;
};

static struct discovery_service *shared_service; /* under the process's lock */

static void send_packet(void *owner, const uint8_t *packet, size_t size)
{
    struct presence *presence = owner;
    struct problem problem;
    if (discovery_socket_send(&presence->service->socket, &presence->choice, packet, size,
                              &problem)) {
        presence->failure_count = 0;
    } else if (++presence->failure_count == LASTING_FAILURES &&
               !atomic_load(&presence->has_problem)) {
        problem_set(&presence->problem, "discovery: %s", problem.text);
        atomic_store(&presence->has_problem, true);
    }
}

static void pass_events(struct presence *presence)
{
    struct discovery_event event;
    while (atomic_load(&presence->waiting_events) < MAX_WAITING_EVENTS &&
           discovery_cache_take_event(&presence->discovery.cache, &event)) {
        struct passed_event *passed = malloc(sizeof *passed);
        if (!passed) return;
        passed->event = event;
        atomic_fetch_add(&presence->waiting_events, 1);
        mpsc_queue_push(&presence->passed, &passed->link);
    }
}

static void dispatch(struct discovery_service *service, const struct udp_arrival *arrival,
                     double now)
{
    struct discovery_origin origin;
    if (!discovery_socket_find_origin(&service->socket, arrival, &origin)) return;
    const struct packet *packet = &arrival->packet;
    for (struct presence *presence = service->presences; presence; presence = presence->next)
        if (discovery_socket_accepts(&service->socket, &presence->choice, arrival))
            discovery_receive(&presence->discovery, packet->bytes, packet->size, &origin, now);
}

static bool follow_interfaces(void *owner, struct interfaces *interfaces)
{
    struct discovery_service *service = owner;
    lock_acquire(service->lock);
    const bool has_moved = discovery_socket_update(&service->socket, interfaces);
    for (struct presence *presence = service->presences; presence; presence = presence->next) {
        interface_choice_refresh(&presence->choice, service->socket.interfaces);
        if (has_moved) discovery_note_address_change(&presence->discovery, clock_seconds());
    }
    lock_release(service->lock);
    if (has_moved) udp_wake(service->socket.udp);
    return true;
}

/* Returns when to call it again. */
static double work(struct discovery_service *service)
{
    const double now = clock_seconds();
    while (udp_receive(service->socket.udp))
        for (struct udp_arrival arrival; udp_next(service->socket.udp, &arrival);)
            dispatch(service, &arrival, now);

    double due = INFINITY;
    for (struct presence *presence = service->presences; presence; presence = presence->next) {
        due = fmin(due, discovery_service(&presence->discovery, now,
                                          &(struct discovery_output){send_packet, presence}));
        pass_events(presence);
    }
    return due;
}

static void run(void *argument)
{
    struct discovery_service *service = argument;
    while (!atomic_load(&service->is_closing)) {
        lock_acquire(service->lock);
        const double due = work(service);
        lock_release(service->lock);
        udp_wait(service->socket.udp, due - clock_seconds());
    }
}

static void close_service(struct discovery_service *service)
{
    interface_monitor_stop(service->monitor);
    if (service->thread) {
        atomic_store(&service->is_closing, true);
        udp_wake(service->socket.udp);
        thread_join(service->thread);
    }
    discovery_socket_close(&service->socket);
    lock_destroy(service->lock);
    free(service);
}

static bool start_service(struct discovery_service *service, struct problem *problem)
{
    if (service) service->lock = lock_create();
    if (!service || !service->lock)
        return problem_set(problem, "cannot start discovery: out of memory");
    if (!discovery_socket_open(&service->socket, problem)) return false;
    const struct thread_config config = {"aoo~ discovery", THREAD_BACKGROUND, run, service};
    int error = thread_start(config, &service->thread);
    if (!error) error = interface_monitor_start(follow_interfaces, service, &service->monitor);
    return !error || problem_set(problem, "cannot start discovery: %s", error_text(error));
}

static struct discovery_service *open_service(struct problem *problem)
{
    struct discovery_service *service = calloc(1, sizeof *service);
    if (start_service(service, problem)) return service;
    if (service) close_service(service);
    return NULL;
}

/* Until a presence is attached to the service, no other thread sees it, so it needs no lock. */
static void begin_change(struct presence *presence)
{
    if (presence->service) lock_acquire(presence->service->lock);
}

static void end_change(struct presence *presence)
{
    if (!presence->service) return;
    lock_release(presence->service->lock);
    udp_wake(presence->service->socket.udp);
}

static bool attach(struct presence *presence, struct problem *problem)
{
    lock_acquire(lock_of_process());
    if (!shared_service) shared_service = open_service(problem);
    presence->service = shared_service;
    if (presence->service) {
        discovery_query(&presence->discovery, clock_seconds());
        begin_change(presence);
        presence->next = presence->service->presences;
        presence->service->presences = presence;
        end_change(presence);
    }
    lock_release(lock_of_process());
    return presence->service != NULL;
}

static void detach(struct presence *presence)
{
    lock_acquire(lock_of_process());
    begin_change(presence);
    discovery_finish(&presence->discovery, &(struct discovery_output){send_packet, presence});
    struct presence **place = &presence->service->presences;
    while (*place != presence) place = &(*place)->next;
    *place = presence->next;
    end_change(presence);
    if (!presence->service->presences) {
        close_service(presence->service);
        shared_service = NULL;
    }
    lock_release(lock_of_process());
}

struct presence *presence_create(enum role role)
{
    struct presence *presence = calloc(1, sizeof *presence);
    if (presence) discovery_init(&presence->discovery, role, entropy_seed());
    return presence;
}

void presence_destroy(struct presence *presence)
{
    if (!presence) return;
    if (presence->service) detach(presence);
    discovery_free(&presence->discovery);
    fifo_push_all(&presence->taken, mpsc_queue_take_all(&presence->passed));
    fifo_free_all(&presence->taken);
    free(presence);
}

bool presence_announce(struct presence *presence, const char *name, int port, int32_t id,
                       struct problem *problem)
{
    const char *cause = name ? announcement_problem(name, port, id) : NULL;
    if (cause) return problem_set(problem, "cannot announce: %s", cause);
    if (name && !presence->service && !attach(presence, problem)) return false;
    begin_change(presence);
    if (name)
        discovery_announce(&presence->discovery, name, port, id, clock_seconds());
    else
        discovery_withdraw(&presence->discovery, clock_seconds());
    end_change(presence);
    return true;
}

bool presence_discover(struct presence *presence, struct problem *problem)
{
    if (!presence->service) return attach(presence, problem);
    begin_change(presence);
    discovery_query(&presence->discovery, clock_seconds());
    end_change(presence);
    return true;
}

bool presence_set_interface(struct presence *presence, const char *interface,
                            struct problem *problem)
{
    struct interface_choice choice = {0};
    const bool is_up = interface_choice_set(&choice, interface, problem);
    begin_change(presence);
    if (is_up)
        presence->choice = choice;
    else
        memcpy(presence->choice.awaited, choice.awaited, sizeof choice.awaited);
    if (presence->service) discovery_note_address_change(&presence->discovery, clock_seconds());
    end_change(presence);
    return is_up;
}

bool presence_take_event(struct presence *presence, struct discovery_event *event)
{
    fifo_push_all(&presence->taken, mpsc_queue_take_all(&presence->passed));
    struct passed_event *passed = (struct passed_event *)fifo_pop(&presence->taken);
    if (!passed) return false;
    *event = passed->event;
    free(passed);
    if (atomic_fetch_sub(&presence->waiting_events, 1) == MAX_WAITING_EVENTS)
        udp_wake(presence->service->socket.udp);
    return true;
}

bool presence_take_problem(struct presence *presence, struct problem *problem)
{
    if (!atomic_load(&presence->has_problem)) return false;
    *problem = presence->problem;
    atomic_store(&presence->has_problem, false);
    return true;
}
