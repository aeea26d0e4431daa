#include "api/binding.h"

#include "node/problem.h"
#include "os/clock.h"
#include "os/lock.h"

#include <stdio.h>
#include <string.h>

/* So that a flood of them cannot hold up a host that polls on its audio thread. */
enum { PROBLEMS_PER_POLL = 8 };

/* Time for a host to follow leaving one group with joining another. */
static const double GROUP_GRACE_SECONDS = 0.12;

/* The audio thread uses the node for one system call that cannot block. */
static const double AUDIO_USE_SECONDS = 1e-4;

bool binding_init(struct binding *binding, struct api_events *events,
                  struct local_endpoint *local_endpoint)
{
    *binding = (struct binding){
        .events = events,
        .local_endpoint = local_endpoint,
        .presence = presence_create(local_endpoint->role),
        .ttl = AOOT_AUTO,
        .dscp = AOOT_AUTO,
    };
    (void)snprintf(binding->object_name, sizeof binding->object_name, "%s",
                   local_endpoint->role == ROLE_SOURCE ? "source" : "sink");
    return binding->presence != NULL;
}

/* Once this returns, the audio thread has let go of the node before, which may then be closed. */
static void set_node(struct binding *binding, struct node *node)
{
    binding->node = node;
    atomic_store(&binding->audio_node, node);
    while (atomic_load(&binding->audio_users) > 0) clock_sleep(AUDIO_USE_SECONDS);
}

static void with_audio_node(struct binding *binding, void (*use)(struct node *node))
{
    atomic_fetch_add(&binding->audio_users, 1);
    struct node *node = atomic_load(&binding->audio_node);
    if (node) use(node);
    atomic_fetch_sub(&binding->audio_users, 1);
}

void binding_wake(struct binding *binding)
{
    with_audio_node(binding, node_wake);
}

void binding_match_priority(struct binding *binding)
{
    with_audio_node(binding, node_match_priority);
}

int binding_port(const struct binding *binding)
{
    return binding->node ? node_port(binding->node) : 0;
}

const char *binding_interface(const struct binding *binding)
{
    return *binding->interface ? binding->interface : NULL;
}

static void leave_node(const struct binding *binding, struct node *node)
{
    for (int i = 0; i < binding->group_count; i++) node_leave(node, &binding->groups[i]);
    node_close(node);
}

void binding_destroy(struct binding *binding)
{
    if (binding->presence) presence_destroy(binding->presence);
    if (!binding->node) return;
    node_detach_and_stop(binding->node, binding->local_endpoint);
    leave_node(binding, binding->node);
}

static void report_unless(const struct binding *binding, bool is_done,
                          const struct problem *problem)
{
    if (!is_done) api_events_push_problem(binding->events, "%s", problem->text);
}

static struct address *find_group(struct binding *binding, const struct address *group)
{
    for (int i = 0; i < binding->group_count; i++)
        if (address_equal(&binding->groups[i], group)) return &binding->groups[i];
    return NULL;
}

static bool add_group(struct binding *binding, const struct address *group, struct problem *problem)
{
    if (find_group(binding, group)) return true;
    if (binding->group_count == MAX_JOINED_GROUPS)
        return problem_set(problem, "an object can be in %d groups at most", MAX_JOINED_GROUPS);
    if (binding->node && !node_join(binding->node, group, problem)) return false;
    binding->groups[binding->group_count++] = *group;
    return true;
}

static void apply_options(struct binding *binding)
{
    struct node *node = binding->node;
    struct problem problem;
    if (binding->ttl != AOOT_AUTO)
        report_unless(binding, node_set_ttl(node, binding->ttl, &problem), &problem);
    if (binding->dscp != AOOT_AUTO)
        report_unless(binding, node_set_dscp(node, binding->dscp, &problem), &problem);
    if (*binding->interface)
        report_unless(binding, node_set_interface(node, binding->interface, &problem), &problem);
    if (*binding->awaited_interface) node_set_interface(node, binding->awaited_interface, &problem);

    /* A group that cannot be joined is forgotten, or leaving it would cost others theirs. */
    const int wanted_count = binding->group_count;
    binding->group_count = 0;
    for (int i = 0; i < wanted_count; i++) {
        const struct address group = binding->groups[i];
        report_unless(binding, add_group(binding, &group, &problem), &problem);
    }
}

static bool announce(struct binding *binding, const char *name, struct problem *problem)
{
    if (!binding->node || !*name) return presence_announce(binding->presence, NULL, 0, 0, problem);
    return presence_announce(binding->presence, name, node_unicast_port(binding->node),
                             binding->local_endpoint->id, problem);
}

/* Puts the local endpoint on `node`, which may be NULL, or else back where it was. */
static bool reattach(struct binding *binding, struct node *node, int32_t id,
                     struct problem *problem)
{
    struct local_endpoint *local_endpoint = binding->local_endpoint;
    const int32_t old_id = local_endpoint->id;
    if (node == binding->node && id == old_id) return true;

    /* So that no object on another thread takes the old id while it may still be needed. */
    lock_acquire(lock_of_process());
    if (binding->node) node_detach(binding->node, local_endpoint);
    local_endpoint->id = id;
    const bool has_moved = !node || node_attach(node, local_endpoint);
    if (!has_moved) {
        local_endpoint->id = old_id;
        if (binding->node) node_attach(binding->node, local_endpoint);
    }
    lock_release(lock_of_process());
    return has_moved || problem_set(problem, "id %d is taken by another %.60s on port %d", id,
                                    binding->object_name, node_port(node));
}

static bool hears_only_groups(const struct node *node)
{
    return node && node_port(node) != node_unicast_port(node);
}

static bool move(struct binding *binding, int port, int32_t id, bool is_for_groups,
                 struct problem *problem)
{
    struct node *old = binding->node;
    /* So that the first packet finds the settings that were made before. */
    if (!binding->was_bound) local_endpoint_service(binding->local_endpoint, node_now(), NULL);
    binding->was_bound = true;
    if (!old) {
        binding->port = port;
        binding->local_endpoint->id = id;
    }
    struct node *node = NULL;
    if (old && (port == binding->port || port == node_port(old))) {
        node = old;
    } else if (port != 0 || binding->local_endpoint->role == ROLE_SOURCE) {
        node = is_for_groups ? node_open_for_groups(port, problem) : node_open(port, problem);
        if (!node) return false;
    }
    if (!reattach(binding, node, id, problem)) {
        if (node != old) node_close(node);
        return false;
    }
    binding->port = port;
    if (node != old) {
        set_node(binding, node);
        if (old) leave_node(binding, old);
        if (node) apply_options(binding);
    }
    if (*binding->announced_name)
        report_unless(binding, announce(binding, binding->announced_name, problem), problem);
    return true;
}

bool binding_move(struct binding *binding, int port, int32_t id, struct problem *problem)
{
    return move(binding, port, id, binding->group_count > 0, problem);
}

bool binding_move_for_group(struct binding *binding, int port, struct problem *problem)
{
    return move(binding, port, binding->local_endpoint->id, true, problem);
}

bool binding_could_share(const struct binding *binding, int port)
{
    if (binding->node || binding->group_count > 0) return false;
    struct node *node = node_open_for_groups(port, &(struct problem){""});
    const bool could_share = hears_only_groups(node);
    node_close(node);
    return could_share;
}

/* An object without a group needs the port for itself, and gives it up if it cannot have that. */
static void claim_port(struct binding *binding)
{
    const bool lacked_group = binding->lacks_group;
    binding->lacks_group = hears_only_groups(binding->node) && binding->group_count == 0;
    if (!binding->lacks_group) return;
    if (!lacked_group) binding->lacks_group_since = node_seconds();
    if (node_seconds() - binding->lacks_group_since < GROUP_GRACE_SECONDS) return;

    struct node *shared = binding->node;
    struct problem problem;
    node_detach(shared, binding->local_endpoint);
    set_node(binding, NULL);
    node_close(shared);
    announce(binding, "", &problem);
    report_unless(binding,
                  binding_move(binding, binding->port, binding->local_endpoint->id, &problem),
                  &problem);
}

void binding_poll(struct binding *binding)
{
    struct problem problem;
    report_unless(binding, !presence_take_problem(binding->presence, &problem), &problem);
    claim_port(binding);
    if (!binding->node) {
        local_endpoint_service(binding->local_endpoint, node_now(), NULL);
        return;
    }
    if (*binding->awaited_interface && !node_awaits_interface(binding->node)) {
        memcpy(binding->interface, binding->awaited_interface, sizeof binding->interface);
        *binding->awaited_interface = '\0';
    }
    for (int i = 0; i < PROBLEMS_PER_POLL && node_take_problem(binding->node, &problem); i++)
        api_events_push_problem(binding->events, "%s", problem.text);
}

bool binding_set_ttl(struct binding *binding, int hops, struct problem *problem)
{
    if (binding->node && !node_set_ttl(binding->node, hops, problem)) return false;
    binding->ttl = hops;
    return true;
}

bool binding_set_dscp(struct binding *binding, int dscp, struct problem *problem)
{
    if (binding->node && !node_set_dscp(binding->node, dscp, problem)) return false;
    binding->dscp = dscp;
    return true;
}

static void copy_interface(char to[INTERFACE_TEXT_BYTES], const char *name)
{
    (void)snprintf(to, INTERFACE_TEXT_BYTES, "%s", name ? name : "");
}

bool binding_set_interface(struct binding *binding, const char *name, struct problem *problem)
{
    if (!presence_set_interface(binding->presence, name, problem)) {
        copy_interface(binding->awaited_interface, name);
        if (binding->node) node_set_interface(binding->node, name, problem);
        return false;
    }
    copy_interface(binding->awaited_interface, NULL);
    if (binding->node && !node_set_interface(binding->node, name, problem)) {
        presence_set_interface(binding->presence, binding_interface(binding),
                               &(struct problem){""});
        return false;
    }
    copy_interface(binding->interface, name);
    return true;
}

bool binding_join(struct binding *binding, const struct address *group, struct problem *problem)
{
    /* If the port cannot be had even so, the host knows: binding it has failed before. */
    if (!binding->node && binding->port != 0 && address_is_multicast(group))
        binding_move_for_group(binding, binding->port, problem);
    return add_group(binding, group, problem);
}

bool binding_leave(struct binding *binding, const struct address *group)
{
    struct address *joined = find_group(binding, group);
    if (!joined) return false;
    if (binding->node) node_leave(binding->node, joined);
    *joined = binding->groups[--binding->group_count];
    return true;
}

void binding_leave_all(struct binding *binding)
{
    while (binding->group_count > 0) binding_leave(binding, &binding->groups[0]);
}

bool binding_announce(struct binding *binding, const char *name, struct problem *problem)
{
    if (!announce(binding, name, problem)) return false;
    (void)snprintf(binding->announced_name, sizeof binding->announced_name, "%s", name);
    return true;
}
