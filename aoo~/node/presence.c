#include "node/presence.h"

#include "base/mpsc_queue.h"
#include "node/interface_monitor.h"
#include "node/lan.h"
#include "node/problem.h"
#include "os/clock.h"
#include "os/entropy.h"
#include "os/error.h"
#include "os/lock.h"
#include "os/thread.h"
#include "peers/scout.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_WAITING_EVENTS = 256 }; /* further ones wait in the roster, which is bounded */

enum { LASTING_FAILURES = 3 }; /* messages in a row */

/* What the presences of a process share, from their first word until they are destroyed. */
struct lobby {
    struct thread *thread;
    struct interface_monitor *monitor;
    atomic_bool is_closing;
    struct lock *lock;
    struct lan lan;
    struct presence *presences; /* changed under the process's lock as well */
};

struct presence {
    struct lobby *lobby;

    /* Under the lobby's lock. */
    struct presence *next;
    struct scout scout;
    struct interface_choice choice;
    int failure_count;

    struct problem problem; /* the caller's while the flag is set */
    atomic_bool has_problem;

    atomic_int waiting_events; /* in these two */
    struct mpsc_queue passed;
    struct fifo taken;
};

struct passed_event {
    struct link link;
    struct discovery_event event;
};

static struct lobby *shared_lobby; /* under the process's lock */

static void send_notice(void *owner, const uint8_t *packet, size_t size)
{
    struct presence *presence = owner;
    struct problem problem;
    if (lan_send(&presence->lobby->lan, &presence->choice, packet, size, &problem)) {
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
           roster_take_event(&presence->scout.roster, &event)) {
        struct passed_event *passed = malloc(sizeof *passed);
        if (!passed) return;
        passed->event = event;
        atomic_fetch_add(&presence->waiting_events, 1);
        mpsc_queue_push(&presence->passed, &passed->link);
    }
}

static void hear(struct lobby *lobby, const struct udp_arrival *arrival, double now)
{
    struct origin origin;
    if (!lan_find_origin(&lobby->lan, arrival, &origin)) return;
    const struct packet *packet = &arrival->packet;
    for (struct presence *presence = lobby->presences; presence; presence = presence->next)
        if (lan_is_heard(&lobby->lan, &presence->choice, arrival))
            scout_receive(&presence->scout, packet->bytes, packet->size, &origin, now);
}

static bool follow_interfaces(void *owner, struct interfaces *interfaces)
{
    struct lobby *lobby = owner;
    lock_acquire(lobby->lock);
    const bool has_moved = lan_update(&lobby->lan, interfaces);
    for (struct presence *presence = lobby->presences; presence; presence = presence->next) {
        interface_choice_refresh(&presence->choice, lobby->lan.interfaces);
        if (has_moved) scout_notice_move(&presence->scout, clock_seconds());
    }
    lock_release(lobby->lock);
    if (has_moved) udp_wake(lobby->lan.udp);
    return true;
}

/* Returns when to call it again. */
static double work(struct lobby *lobby)
{
    const double now = clock_seconds();
    while (udp_receive(lobby->lan.udp))
        for (struct udp_arrival arrival; udp_next(lobby->lan.udp, &arrival);)
            hear(lobby, &arrival, now);

    double due = INFINITY;
    for (struct presence *presence = lobby->presences; presence; presence = presence->next) {
        due = fmin(due,
                   scout_service(&presence->scout, now, &(struct herald){send_notice, presence}));
        pass_events(presence);
    }
    return due;
}

static void run(void *argument)
{
    struct lobby *lobby = argument;
    while (!atomic_load(&lobby->is_closing)) {
        lock_acquire(lobby->lock);
        const double due = work(lobby);
        lock_release(lobby->lock);
        udp_wait(lobby->lan.udp, due - clock_seconds());
    }
}

static void close_lobby(struct lobby *lobby)
{
    interface_monitor_stop(lobby->monitor);
    if (lobby->thread) {
        atomic_store(&lobby->is_closing, true);
        udp_wake(lobby->lan.udp);
        thread_join(lobby->thread);
    }
    lan_close(&lobby->lan);
    lock_destroy(lobby->lock);
    free(lobby);
}

static bool start_lobby(struct lobby *lobby, struct problem *problem)
{
    if (lobby) lobby->lock = lock_create();
    if (!lobby || !lobby->lock)
        return problem_set(problem, "cannot start discovery: out of memory");
    if (!lan_open(&lobby->lan, problem)) return false;
    const struct thread_plan plan = {"aoo~ discovery", THREAD_BACKGROUND, run, lobby};
    int error = thread_start(plan, &lobby->thread);
    if (!error) error = interface_monitor_start(follow_interfaces, lobby, &lobby->monitor);
    return !error || problem_set(problem, "cannot start discovery: %s", error_text(error));
}

static struct lobby *open_lobby(struct problem *problem)
{
    struct lobby *lobby = calloc(1, sizeof *lobby);
    if (start_lobby(lobby, problem)) return lobby;
    if (lobby) close_lobby(lobby);
    return NULL;
}

/* Before it has entered the lobby, a presence is its caller's alone. */
static void begin_change(struct presence *presence)
{
    if (presence->lobby) lock_acquire(presence->lobby->lock);
}

static void end_change(struct presence *presence)
{
    if (!presence->lobby) return;
    lock_release(presence->lobby->lock);
    udp_wake(presence->lobby->lan.udp);
}

static bool enter(struct presence *presence, struct problem *problem)
{
    lock_acquire(lock_of_process());
    if (!shared_lobby) shared_lobby = open_lobby(problem);
    presence->lobby = shared_lobby;
    if (presence->lobby) {
        scout_discover(&presence->scout, clock_seconds());
        begin_change(presence);
        presence->next = presence->lobby->presences;
        presence->lobby->presences = presence;
        end_change(presence);
    }
    lock_release(lock_of_process());
    return presence->lobby != NULL;
}

static void leave(struct presence *presence)
{
    lock_acquire(lock_of_process());
    begin_change(presence);
    scout_finish(&presence->scout, &(struct herald){send_notice, presence});
    struct presence **place = &presence->lobby->presences;
    while (*place != presence) place = &(*place)->next;
    *place = presence->next;
    end_change(presence);
    if (!presence->lobby->presences) {
        close_lobby(presence->lobby);
        shared_lobby = NULL;
    }
    lock_release(lock_of_process());
}

struct presence *presence_create(enum role role)
{
    struct presence *presence = calloc(1, sizeof *presence);
    if (presence) scout_init(&presence->scout, role, entropy_seed());
    return presence;
}

void presence_destroy(struct presence *presence)
{
    if (!presence) return;
    if (presence->lobby) leave(presence);
    scout_free(&presence->scout);
    fifo_push_all(&presence->taken, mpsc_queue_take_all(&presence->passed));
    fifo_free_all(&presence->taken);
    free(presence);
}

bool presence_announce(struct presence *presence, const char *name, int port, int32_t id,
                       struct problem *problem)
{
    const char *cause = name ? announcement_problem(name, port, id) : NULL;
    if (cause) return problem_set(problem, "cannot announce: %s", cause);
    if (name && !presence->lobby && !enter(presence, problem)) return false;
    begin_change(presence);
    if (name)
        scout_announce(&presence->scout, name, port, id, clock_seconds());
    else
        scout_withdraw(&presence->scout, clock_seconds());
    end_change(presence);
    return true;
}

bool presence_discover(struct presence *presence, struct problem *problem)
{
    if (!presence->lobby) return enter(presence, problem);
    begin_change(presence);
    scout_discover(&presence->scout, clock_seconds());
    end_change(presence);
    return true;
}

bool presence_set_interface(struct presence *presence, const char *interface,
                            struct problem *problem)
{
    struct interface_choice choice = {0};
    const bool is_up = interface_choose(&choice, interface, problem);
    begin_change(presence);
    if (is_up)
        presence->choice = choice;
    else
        memcpy(presence->choice.awaited, choice.awaited, sizeof choice.awaited);
    if (presence->lobby) scout_notice_move(&presence->scout, clock_seconds());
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
        udp_wake(presence->lobby->lan.udp);
    return true;
}

bool presence_take_problem(struct presence *presence, struct problem *problem)
{
    if (!atomic_load(&presence->has_problem)) return false;
    *problem = presence->problem;
    atomic_store(&presence->has_problem, false);
    return true;
}
