#include "node/lan.h"

#include "node/failures.h"
#include "node/problem.h"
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

bool lan_open(struct lan *lan, struct problem *problem)
{
    const int error = udp_open(DISCOVERY_PORT, UDP_SHARED, &lan->udp);
    if (error)
        return problem_set(problem, "cannot open UDP port %d for discovery: %s", DISCOVERY_PORT,
                           error_text(error));
    lan->groups.udp = lan->udp;
    lan->ipv4_group = make_group("239.255.65.79");
    lan->ipv6_group = make_group("ff02::41:6f4f");
    if (!groups_join(&lan->groups, &lan->ipv4_group, problem)) return false;
    lan_update(lan, interfaces_scan());
    return true;
}

void lan_close(struct lan *lan)
{
    udp_close(lan->udp);
    free(lan->interfaces);
}

/* One address for each IPv4 subnet and one for IPv6's link: those that audio would come from. */
static bool is_exit(const struct interface *item, const struct interface *exits, int exit_count)
{
    if (!item->can_multicast || !item->has_carrier) return false;
    if (!address_is_ipv4(&item->address) && (item->is_loopback || !item->address.scope))
        return false;
    for (int i = 0; i < exit_count; i++)
        if (exits[i].index == item->index && interface_reaches(&exits[i], &item->address))
            return false;
    return true;
}

static bool update_exits(struct lan *lan)
{
    bool has_changed = false;
    int count = 0;
    for (int i = 0; i < lan->interfaces->count && count < MAX_EXITS; i++) {
        const struct interface *item = &lan->interfaces->items[i];
        if (!is_exit(item, lan->exits, count)) continue;
        struct interface *place = &lan->exits[count++];
        has_changed |=
            place->index != item->index || !address_equal(&place->address, &item->address);
        *place = *item;
    }
    has_changed |= count != lan->exit_count;
    lan->exit_count = count;
    return has_changed;
}

bool lan_update(struct lan *lan, struct interfaces *interfaces)
{
    if (!interfaces) return false;
    free(lan->interfaces);
    lan->interfaces = interfaces;
    groups_refresh(&lan->groups, interfaces);
    if (!lan->has_ipv6_group)
        lan->has_ipv6_group = groups_join(&lan->groups, &lan->ipv6_group, &(struct problem){""});
    return update_exits(lan);
}

static bool is_chosen(const struct lan *lan, const struct interface_choice *choice, uint32_t index)
{
    if (!choice->text[0]) return true;
    const struct interface *chosen = interface_choice_find(choice, lan->interfaces);
    return chosen && chosen->index == index;
}

bool lan_send(struct lan *lan, const struct interface_choice *choice, const uint8_t *bytes,
              size_t size, struct problem *problem)
{
    bool has_failed = false, has_left = false;
    for (const struct interface *from = lan->exits; from < lan->exits + lan->exit_count; from++) {
        if (!is_chosen(lan, choice, from->index)) continue;
        struct packet packet = {lan->ipv4_group, size, (uint8_t *)bytes};
        int error = 0;
        if (address_is_ipv4(&from->address)) {
            error = udp_set_multicast_interface(lan->udp, from);
        } else {
            packet.address = lan->ipv6_group;
            packet.address.scope = from->index;
        }
        if (!error) udp_send(lan->udp, &packet, 1, &error);
        if (from->is_loopback) continue;
        if (error && !has_failed) failure_describe(problem, &packet.address, error);
        has_failed |= error != 0;
        has_left |= error == 0;
    }
    return has_left || !has_failed;
}

static bool is_from_this_machine(const struct lan *lan, const struct udp_arrival *arrival)
{
    struct address host = arrival->packet.address;
    host.port = 0;
    for (int i = 0; lan->interfaces && i < lan->interfaces->count; i++) {
        const struct interface *item = &lan->interfaces->items[i];
        if (item->is_loopback && item->index == arrival->interface) return true;
        if (address_equal(&item->address, &host)) return true;
    }
    return false;
}

bool lan_find_origin(const struct lan *lan, const struct udp_arrival *arrival,
                     struct origin *origin)
{
    *origin = (struct origin){.address = arrival->packet.address};
    if (address_has_via(&origin->address)) return false;
    if (is_from_this_machine(lan, arrival)) resolve_numeric("127.0.0.1", &origin->address);
    for (const struct interface *own = lan->exits; own < lan->exits + lan->exit_count; own++)
        if (own->index == arrival->interface && interface_reaches(own, &origin->address))
            origin->is_on_link = true;
    return true;
}

bool lan_is_heard(const struct lan *lan, const struct interface_choice *choice,
                  const struct udp_arrival *arrival)
{
    return is_chosen(lan, choice, arrival->interface) || is_from_this_machine(lan, arrival);
}
