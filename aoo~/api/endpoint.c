#include "api/endpoint.h"

#include "node/lookup.h"
#include "os/clock.h"
#include "os/lock.h"

/* Short beside any lookup that leaves the machine. */
static const double LOOKUP_POLL_SECONDS = 0.002;

static bool is_in_use(aoot_object *object, struct address address)
{
    struct endpoint far_ends[MAX_FAR_ENDS];
    const int count = api_list_far_ends(object, far_ends);
    for (int i = 0; i < count; i++) {
        address.port = far_ends[i].address.port;
        if (address_equal(&address, &far_ends[i].address)) return true;
    }
    return false;
}

/* An address that is in use stays, or the name would no longer find the far end that has it. */
static void forget_if_stale(aoot_object *object, const char *host)
{
    struct address address;
    if (host_names_is_stale(&object->names, host, node_seconds(), &address) &&
        !is_in_use(object, address))
        host_names_forget(&object->names, host);
}

static aoot_result check_host(const char *host)
{
    if (host && *host) return AOOT_OK;
    error_set(AOOT_ERROR_ARGUMENT, "the host is missing");
    return AOOT_ERROR_ARGUMENT;
}

aoot_result aoot_resolve(aoot_object *object, const char *host, bool refresh)
{
    aoot_result result = check_host(host);
    if (!result) result = api_enter(object, KIND_STREAMING);
    if (result) return result;

    struct address address;
    if (lookup_number(host, &address)) return api_leave(object, AOOT_OK);
    if (refresh) forget_if_stale(object, host);
    result = host_names_find(&object->names, host, node_seconds(), &address);
    if (result == AOOT_OK) host_names_mark_preloaded(&object->names, host);
    return api_leave(object, result);
}

static aoot_result wait_for_lookup(aoot_object *object, const char *host, struct address *address)
{
    aoot_result result = host_names_find(&object->names, host, node_seconds(), address);
    while (result == AOOT_PENDING) {
        lock_release(object->lock);
        clock_sleep(LOOKUP_POLL_SECONDS);
        lock_acquire(object->lock);
        result = host_names_find(&object->names, host, node_seconds(), address);
    }
    return result;
}

aoot_result endpoint_find_address(aoot_object *object, const char *host, int port,
                                  enum endpoint_use use, struct address *address)
{
    *address = (struct address){0};
    aoot_result result = check_host(host);
    if (!result) result = error_check_range(port, "the port", 1, UINT16_MAX);
    if (result) return result;

    if (!(use == ENDPOINT_TO_COMPARE ? lookup_number : lookup_literal)(host, address)) {
        if (use == ENDPOINT_TO_CONTACT && !host_names_is_preloaded(&object->names, host))
            forget_if_stale(object, host);
        result = wait_for_lookup(object, host, address);
    }
    address->port = (uint16_t)port;
    return result;
}

static aoot_result find_peer(const aoot_object *object, const aoot_endpoint *given,
                             enum endpoint_use use, struct address *address)
{
    const aoot_result result = error_check_pointer(given->group, "the user's group");
    if (result) return result;
    struct problem problem;
    if (client_port_find_peer(object->binding.node, given->group, given->user, address, &problem))
        return AOOT_OK;
    if (use != ENDPOINT_TO_CONTACT) address->peer = peer_name_find(given->group, given->user);
    return error_unless(address->peer != NULL, AOOT_ERROR_ENDPOINT, &problem);
}

aoot_result endpoint_from_public(aoot_object *object, const aoot_endpoint *given,
                                 enum endpoint_use use, struct endpoint *endpoint)
{
    *endpoint = (struct endpoint){0};
    if (!given) return error_check_pointer(given, "the endpoint");
    aoot_result result = error_check_range(
        given->id, "the id", object->kind == KIND_SOURCE ? AOOT_ANY_ID : 0, INT32_MAX);
    if (result) return result;
    endpoint->id = given->id;
    if (given->user) return find_peer(object, given, use, &endpoint->address);

    result = endpoint_find_address(object, given->host, given->port, use, &endpoint->address);
    if (!result) client_port_name_address(object->binding.node, &endpoint->address);
    return result;
}

aoot_result endpoint_result(const struct endpoint *endpoint, const char *refusal)
{
    if (!refusal) return AOOT_OK;
    char name[ENDPOINT_TEXT_BYTES];
    endpoint_text(endpoint, name);
    return error_set(AOOT_ERROR_ENDPOINT, "%s %s", name, refusal);
}
