/* The calls that put an object on the network, and say who may reach it there. */
#include "api/object.h"

#include "node/lookup.h"
#include "peers/discovery_message.h"
#include "stream/gateway.h"

static aoot_result bind_client(struct api_client *client, int port)
{
    if (port == AOOT_KEEP || port == client->port) return AOOT_OK;
    struct problem problem;
    struct client_port *connection = port ? client_port_open(port, &problem) : NULL;
    if (port && !connection) return error_set(AOOT_ERROR_NETWORK, "%s", problem.text);
    client_port_close(client->connection);
    client->connection = connection;
    client->port = port;
    return AOOT_OK;
}

static aoot_result bind_streaming(struct binding *binding, int port, int32_t id)
{
    if (port == AOOT_KEEP) port = binding->port;
    if (id == AOOT_KEEP) id = binding->local_endpoint->id;
    const aoot_result result = error_check_range(id, "the id", 0, INT32_MAX);
    if (result) return result;

    struct problem problem;
    if (binding_move(binding, port, id, &problem)) return AOOT_OK;
    return error_set(binding_could_share(binding, port) ? AOOT_ERROR_PORT_SHARED
                                                        : AOOT_ERROR_NETWORK,
                     "%s", problem.text);
}

aoot_result aoot_bind(aoot_object *object, int port, int32_t id)
{
    aoot_result result =
        port == AOOT_KEEP ? AOOT_OK : error_check_range(port, "the port", 0, UINT16_MAX);
    if (!result) result = api_enter(object, KIND_ANY);
    if (result) return result;
    return api_leave_changed(object, object->kind == KIND_CLIENT
                                         ? bind_client(&object->client, port)
                                         : bind_streaming(&object->binding, port, id));
}

aoot_result aoot_set_interface(aoot_object *object, const char *name)
{
    aoot_result result = error_check_length(name, "the interface", INTERFACE_TEXT_BYTES - 1);
    if (!result) result = api_enter(object, KIND_STREAMING);
    if (result) return result;
    struct problem problem;
    const bool is_set =
        binding_set_interface(&object->binding, name && *name ? name : NULL, &problem);
    return api_leave_changed(object, error_unless(is_set, AOOT_ERROR_NETWORK, &problem));
}

static aoot_result read_group(const char *text, struct address *group)
{
    *group = (struct address){0};
    if (text && lookup_literal(text, group) && group->is_group) return AOOT_OK;
    return error_set(AOOT_ERROR_ARGUMENT,
                     "the group is '%.100s'; expected a multicast address, such as 239.1.2.3 or "
                     "ff15::1",
                     text ? text : "");
}

aoot_result aoot_join_multicast(aoot_object *object, const char *group)
{
    struct address address;
    aoot_result result = read_group(group, &address);
    if (!result) result = api_enter(object, KIND_STREAMING);
    if (result) return result;
    struct problem problem;
    const bool is_joined = binding_join(&object->binding, &address, &problem);
    return api_leave_changed(object, error_unless(is_joined, AOOT_ERROR_NETWORK, &problem));
}

aoot_result aoot_leave_multicast(aoot_object *object, const char *group)
{
    struct address address;
    aoot_result result = group ? read_group(group, &address) : AOOT_OK;
    if (!result) result = api_enter(object, KIND_STREAMING);
    if (result) return result;
    if (!group)
        binding_leave_all(&object->binding);
    else if (!binding_leave(&object->binding, &address))
        result = error_set(AOOT_ERROR_STATE, "%s has not been joined", group);
    return api_leave_changed(object, result);
}

/* Only the name can be wrong, so any valid port and id will do here. */
static aoot_result check_announced_name(const char *name)
{
    const char *mistake = announcement_problem(name, 1, 0);
    return mistake ? error_set(AOOT_ERROR_ARGUMENT, "cannot announce: %s", mistake) : AOOT_OK;
}

aoot_result aoot_announce(aoot_object *object, const char *name)
{
    if (!name) name = "";
    aoot_result result = error_check_length(name, "the name", MAX_NAME_BYTES);
    if (!result && *name) result = check_announced_name(name);
    if (!result) result = api_enter(object, KIND_STREAMING);
    if (result) return result;

    struct problem problem;
    if (*name) result = api_check_bound(object);
    if (!result)
        result = error_unless(binding_announce(&object->binding, name, &problem),
                              AOOT_ERROR_NETWORK, &problem);
    return api_leave(object, result);
}

aoot_result aoot_discover(aoot_object *object)
{
    const aoot_result result = api_enter(object, KIND_STREAMING);
    if (result) return result;
    struct problem problem;
    const bool has_asked = presence_discover(object->binding.presence, &problem);
    return api_leave(object, error_unless(has_asked, AOOT_ERROR_NETWORK, &problem));
}

aoot_result aoot_set_key(aoot_object *object, const char *passphrase)
{
    const aoot_result result = api_enter(object, KIND_STREAMING);
    if (result) return result;
    struct binding *binding = &object->binding;
    binding->access_filter.has_key = passphrase != NULL;
    binding->access_filter.revision++;
    return api_leave_changed(object, key_set(&object->key, binding->local_endpoint, passphrase));
}

static aoot_result read_subnets(const char *const *texts, int count, struct subnet *subnets)
{
    const aoot_result result = error_check_range(count, "the count", 0, MAX_ALLOWED_SUBNETS);
    if (result) return result;
    for (int i = 0; i < count; i++) {
        const char *text = texts ? texts[i] : NULL;
        if (!text) return error_check_pointer(text, "a subnet");
        if (!lookup_subnet(text, &subnets[i]))
            return error_set(AOOT_ERROR_ARGUMENT,
                             "each argument is '%.100s'; expected an address or subnet, such as "
                             "192.168.1.0/24 or fd00::/8",
                             text);
    }
    return AOOT_OK;
}

aoot_result aoot_allow(aoot_object *object, const char *const *subnets, int count)
{
    struct subnet allowed[MAX_ALLOWED_SUBNETS] = {0};
    aoot_result result = read_subnets(subnets, count, allowed);
    if (!result) result = api_enter(object, KIND_STREAMING);
    if (result) return result;
    if (!gateway_allow(object->binding.local_endpoint, allowed, count))
        return api_leave(object, error_no_memory());
    access_filter_allow(&object->binding.access_filter, allowed, count);
    return api_leave_changed(object, AOOT_OK);
}
