/* From a message to its method; by way of a name lookup, if it needs one. */
#include "node/client_port.h"
#include "node/lookup.h"
#include "pd/object.h"

static void report_unknown(const struct object *object, const char *name)
{
    char names[MAXPDSTRING] = "";
    method_add_names(names, object->kind->methods);
    method_add_names(names, SHARED_METHODS);
    method_add_names(names, object->kind->rtp_methods);
    post_error(&object->pd, "no method for '%.100s'; expected one of %s", name, names);
}

bool object_dispatch(struct object *object, t_symbol *selector, int count, const t_atom *atoms,
                     bool was_held)
{
    const struct method *method = method_find(object->kind->methods, selector->s_name);
    if (!method) method = method_find(SHARED_METHODS, selector->s_name);
    if (!method) method = method_find(object->kind->rtp_methods, selector->s_name);
    if (!method) {
        report_unknown(object, selector->s_name);
        return true;
    }

    struct args args = args_of_message(&object->pd, method->name, method->usage, count, atoms);
    args.method = method;
    args.was_held = was_held;
    args.must_wait = method->trait == METHOD_KEEPS_TURN && !was_held && object->hosts.held_count;
    method->run(object, &args);
    object->kind->tend_rtp(object, false);

    if (args.must_wait && !args.has_failed)
        object_report(&args, NULL,
                      hosts_hold(&object->hosts, args.awaited_host, selector, count, atoms));
    binding_wake(&object->binding);

    struct fifo answers = object->answers;
    object->answers = (struct fifo){0};
    return outlet_send_all(&object->outlet, answers);
}

static void receive(struct object *object, t_symbol *selector, int count, t_atom *atoms)
{
    object_dispatch(object, selector, count, atoms, false);
}

void object_add_methods(t_class *class, t_method dsp)
{
    class_addanything(class, receive);
    class_addmethod(class, dsp, gensym("dsp"), A_CANT, A_NULL);
}

static bool is_in_use(struct object *object, struct address address)
{
    struct endpoint far_ends[MAX_FAR_ENDS];
    int count = object->kind->list_far_ends(object, far_ends);
    for (int i = 0; i < count; i++) {
        address.port = far_ends[i].address.port;
        if (address_equal(&address, &far_ends[i].address)) return true;
    }
    return false;
}

/* False if the message must wait. */
static bool resolve(struct object *object, const struct args *args, const t_symbol *host,
                    struct address *address)
{
    const struct hosts *hosts = &object->hosts;
    const enum method_trait trait = args->method->trait;
    const bool is_sent_to = trait == METHOD_MAKES_CONTACT || trait == METHOD_ENDS_CONTACT;
    if ((is_sent_to ? lookup_literal : lookup_number)(host->s_name, address)) return true;
    if (!hosts_find(hosts, host, address)) return false;
    if (args->was_held) return true;
    if (hosts_is_awaited(hosts, host)) return false;
    return trait != METHOD_MAKES_CONTACT || !hosts_is_stale(hosts, host) ||
           is_in_use(object, *address);
}

/* Of two names in one message, the second is looked up when the first is known. */
static struct address address_of(struct object *object, struct args *args, t_symbol *host, int port)
{
    struct address address = {0};
    if (!args->has_failed && !args->must_wait && !resolve(object, args, host, &address)) {
        args->must_wait = true;
        args->awaited_host = host;
    }
    address.port = (uint16_t)port;
    return address;
}

static int32_t take_far_id(const struct object *object, struct args *args)
{
    bool is_sink = object->binding.local_endpoint->role == ROLE_SOURCE;
    if (is_sink && object->hosts.dialect == DIALECT_RTP && !args_remain(args)) return ANY_ID;
    return is_sink && args_accept(args, "*") ? ANY_ID : args_whole(args, "the id", 0, MAX_ID);
}

/* A peer that has gone can still be named, though not to make contact. */
static struct endpoint take_peer(struct object *object, struct args *args, const char *group)
{
    const char *user = args_symbol(args, "the user")->s_name;
    struct endpoint endpoint = {.id = take_far_id(object, args)};
    struct problem problem;
    if (client_port_find_peer(object->binding.node, group, user, &endpoint.address, &problem))
        return endpoint;
    if (args->method->trait != METHOD_MAKES_CONTACT)
        endpoint.address.peer = peer_name_find(group, user);
    if (!endpoint.address.peer) args_fail(args, "%s", problem.text);
    return endpoint;
}

struct endpoint object_take_endpoint(struct object *object, struct args *args)
{
    t_symbol *host = args_symbol(args, "the host");
    if (args_peek_word(args)) return take_peer(object, args, host->s_name);
    int port = args_whole(args, "the port", 1, MAX_PORT);

    struct endpoint endpoint = {.id = take_far_id(object, args)};
    endpoint.address = address_of(object, args, host, port);
    client_port_name_address(object->binding.node, &endpoint.address);
    return endpoint;
}

struct address object_take_address(struct object *object, struct args *args)
{
    t_symbol *host = args_symbol(args, "the path's host");
    return address_of(object, args, host, args_whole(args, "the path's port", 1, MAX_PORT));
}

void object_report(struct args *args, const struct endpoint *endpoint, const char *refusal)
{
    if (!refusal) return;
    char name[ENDPOINT_TEXT_BYTES] = "";
    if (endpoint) endpoint_text(endpoint, name);
    args_fail(args, "%s%s%s", name, endpoint ? " " : "", refusal);
}
