#include "node/discovery_socket.h"

#include "node/problem.h"
#include "node/socket_failures.h"
#include "os/error.h"
#include "os/resolve.h"

#include <stdlib.h>

static struct address make_group(const char *text)
{
    struct address group = {0};
    resolve_numeric(text, &group);
    group.port = DISCOVERY_PORT;
    return group;
}

bool discovery_socket_open(struct discovery_socket *socket, struct problem *problem)
{
    const int error = udp_open(DISCOVERY_PORT, UDP_SHARED, &socket->udp);
    if (error)
        return problem_set(problem, "cannot open UDP port %d for discovery: %s", DISCOVERY_PORT,
                           error_text(error));
    socket->groups.udp = socket->udp;
    socket->ipv4_group = make_group("239.255.65.79");
    socket->ipv6_group = make_group("ff02::41:6f4f");
    if (!multicast_groups_join(&socket->groups, &socket->ipv4_group, problem)) return false;
    discovery_socket_update(socket, interfaces_scan());
    return true;
}

void discovery_socket_close(struct discovery_socket *socket)
{
    udp_close(socket->udp);
    free(socket->interfaces);
}

/* We send from one address in each IPv4 subnet, and from the link-local IPv6 address. Those are the
 * ones that audio would come from. */
static bool is_send_address(const struct interface *item, const struct interface *send_addresses,
                            int send_address_count)
{
    if (!item->can_multicast || !item->has_carrier) return false;
    if (!address_is_ipv4(&item->address) && (item->is_loopback || !item->address.scope))
        return false;
    for (int i = 0; i < send_address_count; i++)
        if (send_addresses[i].index == item->index &&
            interface_reaches(&send_addresses[i], &item->address))
            return false;
    return true;
}

static bool update_send_addresses(struct discovery_socket *socket)
{
    bool has_changed = false;
    int count = 0;
    for (int i = 0; i < socket->interfaces->count && count < MAX_DISCOVERY_SEND_ADDRESSES; i++) {
        const struct interface *item = &socket->interfaces->items[i];
        if (!is_send_address(item, socket->send_addresses, count)) continue;
        struct interface *place = &socket->send_addresses[count++];
        has_changed |=
            place->index != item->index || !address_equal(&place->address, &item->address);
        *place = *item;
    }
    has_changed |= count != socket->send_address_count;
    socket->send_address_count = count;
    return has_changed;
}

bool discovery_socket_update(struct discovery_socket *socket, struct interfaces *interfaces)
{
    if (!interfaces) return false;
    free(socket->interfaces);
    socket->interfaces = interfaces;
    multicast_groups_refresh(&socket->groups, interfaces);
    if (!socket->has_ipv6_group)
        socket->has_ipv6_group =
            multicast_groups_join(&socket->groups, &socket->ipv6_group, &(struct problem){""});
    return update_send_addresses(socket);
}

static bool is_chosen(const struct discovery_socket *socket, const struct interface_choice *choice,
                      uint32_t index)
{
    if (!choice->text[0]) return true;
    const struct interface *chosen = interface_choice_find(choice, socket->interfaces);
    return chosen && chosen->index == index;
}

bool discovery_socket_send(struct discovery_socket *socket, const struct interface_choice *choice,
                           const uint8_t *bytes, size_t size, struct problem *problem)
{
    bool has_failed = false, has_succeeded = false;
    for (const struct interface *from = socket->send_addresses;
         from < socket->send_addresses + socket->send_address_count; from++) {
        if (!is_chosen(socket, choice, from->index)) continue;
        struct packet packet = {socket->ipv4_group, size, (uint8_t *)bytes};
        int error = 0;
        if (address_is_ipv4(&from->address)) {
            error = udp_set_multicast_interface(socket->udp, from);
        } else {
            packet.address = socket->ipv6_group;
            packet.address.scope = from->index;
        }
        if (!error) udp_send(socket->udp, &packet, 1, &error);
        if (from->is_loopback) continue;
        if (error && !has_failed) socket_failure_describe(problem, &packet.address, error);
        has_failed |= error != 0;
        has_succeeded |= error == 0;
    }
    return has_succeeded || !has_failed;
}

static bool is_from_this_machine(const struct discovery_socket *socket,
                                 const struct udp_arrival *arrival)
{
    struct address host = arrival->packet.address;
    host.port = 0;
    for (int i = 0; socket->interfaces && i < socket->interfaces->count; i++) {
        const struct interface *item = &socket->interfaces->items[i];
        if (item->is_loopback && item->index == arrival->interface) return true;
        if (address_equal(&item->address, &host)) return true;
    }
    return false;
}

bool discovery_socket_find_origin(const struct discovery_socket *socket,
                                  const struct udp_arrival *arrival,
                                  struct discovery_origin *origin)
{
    *origin = (struct discovery_origin){.address = arrival->packet.address};
    if (address_has_via(&origin->address)) return false;
    if (is_from_this_machine(socket, arrival)) resolve_numeric("127.0.0.1", &origin->address);
    for (const struct interface *own = socket->send_addresses;
         own < socket->send_addresses + socket->send_address_count; own++)
        if (own->index == arrival->interface && interface_reaches(own, &origin->address))
            origin->is_on_link = true;
    return true;
}

bool discovery_socket_accepts(const struct discovery_socket *socket,
                              const struct interface_choice *choice,
                              const struct udp_arrival *arrival)
{
    return is_chosen(socket, choice, arrival->interface) || is_from_this_machine(socket, arrival);
}
