#include "pd/binding.h"

#include "node/problem.h"
#include "pd/post_error.h"

enum { PROBLEMS_PER_POLL = 8, POLLS_TO_REFUSAL = 7 };

bool binding_init(struct binding *binding, const t_object *owner,
                  struct local_endpoint *local_endpoint)
{
    *binding = (struct binding){
        .owner = owner,
        .local_endpoint = local_endpoint,
        .presence = presence_create(local_endpoint->role),
        .ttl = OPTION_UNSET,
        .dscp = OPTION_UNSET,
    };
    return binding->presence != NULL;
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
    node_detach_for_good(binding->node, binding->local_endpoint);
    leave_node(binding, binding->node);
}

static const char *text_of(const t_symbol *symbol)
{
    return symbol ? symbol->s_name : NULL;
}

static void report_unless(const struct binding *binding, bool is_done,
                          const struct problem *problem)
{
    if (!is_done) post_error(binding->owner, "%s", problem->text);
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
    if (binding->ttl != OPTION_UNSET)
        report_unless(binding, node_set_ttl(node, binding->ttl, &problem), &problem);
    if (binding->dscp != OPTION_UNSET)
        report_unless(binding, node_set_dscp(node, binding->dscp, &problem), &problem);
    if (binding->interface)
        report_unless(binding, node_set_interface(node, binding->interface->s_name, &problem),
                      &problem);

    if (binding->awaited_interface)
        node_set_interface(node, binding->awaited_interface->s_name, &problem);

    /* A group that cannot be joined is forgotten, or leaving it would cost others theirs. */
    int wanted_count = binding->group_count;
    binding->group_count = 0;
    for (int i = 0; i < wanted_count; i++) {
        struct address group = binding->groups[i];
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
    int32_t old_id = local_endpoint->id;
    if (node == binding->node && id == old_id) return true;

    if (binding->node) node_detach(binding->node, local_endpoint);
    local_endpoint->id = id;
    if (!node || node_attach(node, local_endpoint)) return true;

    problem_set(problem, "id %d is taken by another %s on port %d", id,
                class_getname(binding->owner->ob_pd), node_port(node));
    local_endpoint->id = old_id;
    if (binding->node) node_attach(binding->node, local_endpoint);
    return false;
}

static bool hears_only_groups(const struct node *node)
{
    return node && node_port(node) != node_unicast_port(node);
}

static bool move(struct binding *binding, int port, int32_t id, bool is_for_groups,
                 struct problem *problem)
{
    struct node *old = binding->node;
    if (!old) {
        binding->port = port;
        binding->local_endpoint->id = id;
        binding->polls_to_refusal = 0;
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

    binding->node = node;
    binding->port = port;
    if (old && old != node) leave_node(binding, old);
    if (node && node != old) apply_options(binding);
    if (*binding->name) report_unless(binding, announce(binding, binding->name, problem), problem);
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

bool binding_request(struct binding *binding, int port, int32_t id, struct problem *problem)
{
    if (binding_move(binding, port, id, problem)) return true;
    if (binding->node || binding->group_count > 0) return false;
    struct node *node = node_open_for_groups(port, &(struct problem){""});
    if (hears_only_groups(node)) binding->polls_to_refusal = POLLS_TO_REFUSAL;
    node_close(node);
    return binding->polls_to_refusal > 0;
}

/* An object without a group needs the port for itself. */
static void claim_port(struct binding *binding)
{
    const bool lacks_group = hears_only_groups(binding->node) && binding->group_count == 0;
    if (binding->node && !lacks_group) binding->polls_to_refusal = 0;
    if (lacks_group && binding->polls_to_refusal == 0) binding->polls_to_refusal = POLLS_TO_REFUSAL;
    if (binding->polls_to_refusal == 0 || --binding->polls_to_refusal > 0) return;

    struct problem problem;
    if (lacks_group) {
        node_detach(binding->node, binding->local_endpoint);
        node_close(binding->node);
        binding->node = NULL;
        announce(binding, "", &problem);
    }
    report_unless(binding,
                  binding_move(binding, binding->port, binding->local_endpoint->id, &problem),
                  &problem);
}

void binding_wake(const struct binding *binding)
{
    if (binding->node) node_wake(binding->node);
}

void binding_poll(struct binding *binding)
{
    struct problem problem;
    if (presence_take_problem(binding->presence, &problem))
        post_error(binding->owner, "%s", problem.text);
    claim_port(binding);
    if (!binding->node) {
        local_endpoint_service(binding->local_endpoint, node_now(), NULL);
        return;
    }
    if (binding->awaited_interface && !node_awaits_interface(binding->node)) {
        binding->interface = binding->awaited_interface;
        binding->awaited_interface = NULL;
    }
    for (int i = 0; i < PROBLEMS_PER_POLL && node_take_problem(binding->node, &problem); i++)
        post_error(binding->owner, "%s", problem.text);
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

bool binding_set_interface(struct binding *binding, const t_symbol *name, struct problem *problem)
{
    if (!presence_set_interface(binding->presence, text_of(name), problem)) {
        binding->awaited_interface = name;
        if (binding->node) node_set_interface(binding->node, text_of(name), problem);
        return false;
    }
    binding->awaited_interface = NULL;
    if (binding->node && !node_set_interface(binding->node, text_of(name), problem)) {
        struct problem ignored;
        presence_set_interface(binding->presence, text_of(binding->interface), &ignored);
        return false;
    }
    binding->interface = name;
    return true;
}

bool binding_join(struct binding *binding, const struct address *group, struct problem *problem)
{
    /* Whatever else keeps the object from its port has been reported, or is about to be. */
    if (!binding->node && binding->port != 0 && address_is_multicast(group)) {
        const bool is_unreported = binding->polls_to_refusal > 0;
        if (!binding_move_for_group(binding, binding->port, problem) && is_unreported)
            post_error(binding->owner, "%s", problem->text);
    }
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
    if (*name && !binding->node)
        return problem_set(problem, "the object is on no port; give it one first");
    if (!announce(binding, name, problem)) return false;
    snprintf(binding->name, sizeof binding->name, "%s", name);
    return true;
}
