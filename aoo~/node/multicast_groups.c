#include "node/multicast_groups.h"

#include "node/problem.h"
#include "os/error.h"

#include <stdlib.h>
#include <string.h>

/* A failing join is reported only after this long. Programs that start together each hold the port
 * alone for a moment, before they join a group and so share it. */
static const double LASTING_SECONDS = 0.5;

static bool is_wanted(const struct multicast_groups *groups, const struct multicast_group *group,
                      const struct interfaces *interfaces, uint32_t index)
{
    if (group->address.scope)
        return index == interface_indices_current(&groups->indices, group->address.scope);
    if (groups->choice.text[0]) {
        const struct interface *chosen = interface_choice_find(&groups->choice, interfaces);
        return chosen && chosen->index == index;
    }
    for (int i = 0; i < interfaces->count; i++)
        if (interfaces->items[i].index == index) return interfaces->items[i].can_multicast;
    return false;
}

static bool is_up(const struct interfaces *interfaces, uint32_t index)
{
    for (int i = 0; i < interfaces->count; i++)
        if (interfaces->items[i].index == index) return true;
    return false;
}

static bool has_joined(const struct multicast_group *group, uint32_t index)
{
    for (int i = 0; i < group->joined_count; i++)
        if (group->joined[i] == index) return true;
    return false;
}

static void leave_interface(struct multicast_groups *groups, struct multicast_group *group,
                            int place)
{
    udp_leave(groups->udp, &group->address, group->joined[place]);
    group->joined[place] = group->joined[--group->joined_count];
}

/* Returns the last error, if there was one. */
static int update_memberships(struct multicast_groups *groups, struct multicast_group *group,
                              const struct interfaces *interfaces)
{
    for (int i = group->joined_count - 1; i >= 0; i--)
        if (!is_up(interfaces, group->joined[i]) ||
            !is_wanted(groups, group, interfaces, group->joined[i]))
            leave_interface(groups, group, i);

    int last_error = 0;
    group->error = 0;
    for (int i = 0; i < interfaces->count && group->joined_count < MAX_GROUP_INTERFACES; i++) {
        const uint32_t index = interfaces->items[i].index;
        if (has_joined(group, index) || !is_wanted(groups, group, interfaces, index)) continue;
        const int error = udp_join(groups->udp, &group->address, index);
        if (error)
            last_error = error;
        else
            group->joined[group->joined_count++] = index;
        if (udp_error_is_port_taken(error) || udp_error_is_shortage(error)) group->error = error;
    }
    /* Other errors come from interfaces that lack the group's family. */
    if (group->joined_count == 0) group->error = last_error;
    if (!group->error) group->is_failing = group->is_reported = false;
    return last_error;
}

static struct multicast_group *find(struct multicast_groups *groups, const struct address *address)
{
    for (struct multicast_group *group = groups->items; group < groups->items + groups->count;
         group++)
        if (memcmp(group->address.ip, address->ip, IP_BYTES) == 0 &&
            group->address.scope == address->scope)
            return group;
    return NULL;
}

/* Returns NULL, or the cause of its failure. */
static const char *add(struct multicast_groups *groups, const struct address *address)
{
    if (!address_is_multicast(address))
        return "it is not a multicast address (224.0.0.0/4 or ff00::/8)";
    if (groups->count == MAX_MULTICAST_GROUPS) return "this port is in as many groups as it can be";
    struct multicast_group *group = &groups->items[groups->count];
    *group = (struct multicast_group){.address = *address, .users = 1};
    struct interfaces *interfaces = interfaces_scan();
    if (interfaces) interface_indices_note(&groups->indices, interfaces);
    const int error = interfaces ? update_memberships(groups, group, interfaces) : 0;
    free(interfaces);
    const bool can_wait = error ? udp_error_is_port_taken(error) : groups->choice.text[0] != 0;
    if (group->joined_count == 0 && !can_wait)
        return error ? error_text(error) : "no interface for it is up";
    groups->count++;
    return NULL;
}

bool multicast_groups_join(struct multicast_groups *groups, const struct address *address,
                           struct problem *problem)
{
    if (address->is_group && !address_is_multicast(address))
        return true; /* broadcasts need no join */
    struct multicast_group *group = find(groups, address);
    if (group) group->users++;
    const char *cause = group ? NULL : add(groups, address);
    if (!cause) return true;
    char host[HOST_TEXT_BYTES];
    address_host_text(address, host);
    return problem_set(problem, "cannot join %s: %s", host, cause);
}

void multicast_groups_leave(struct multicast_groups *groups, const struct address *address)
{
    struct multicast_group *group = find(groups, address);
    if (!group || --group->users > 0) return;
    while (group->joined_count > 0) leave_interface(groups, group, 0);
    *group = groups->items[--groups->count];
}

static const struct interface *find_loopback(const struct interfaces *interfaces)
{
    for (int i = 0; i < interfaces->count; i++)
        if (interfaces->items[i].is_loopback) return &interfaces->items[i];
    return NULL;
}

/* Returns an error. While the chosen interface is away, packets must not take another. */
static int update_sending(struct multicast_groups *groups, const struct interfaces *interfaces)
{
    if (groups->is_loopback_only)
        return udp_set_multicast_interface(groups->udp, find_loopback(interfaces));
    if (!groups->choice.text[0]) return udp_set_multicast_interface(groups->udp, NULL);
    const struct interface *found = interface_choice_find(&groups->choice, interfaces);
    if (!found) return 0;
    struct interface chosen = *found;
    /* Given a name, the system picks the address, and follows it when it changes. On loopback it
     * would pick none. */
    const bool is_by_name = strcmp(chosen.name, groups->choice.text) == 0 ||
                            !interfaces_find(interfaces, groups->choice.text);
    if (is_by_name && !chosen.is_loopback) chosen.address = (struct address){0};
    return udp_set_multicast_interface(groups->udp, &chosen);
}

static int update_all(struct multicast_groups *groups, const struct interfaces *interfaces)
{
    if (!interfaces) return 0;
    interface_indices_note(&groups->indices, interfaces);
    int error = update_sending(groups, interfaces);
    for (struct multicast_group *group = groups->items; group < groups->items + groups->count;
         group++) {
        const int join_error = update_memberships(groups, group, interfaces);
        if (!error && group->joined_count == 0 && !udp_error_is_port_taken(join_error))
            error = join_error;
    }
    return error;
}

bool multicast_groups_set_interface(struct multicast_groups *groups, const char *interface,
                                    struct problem *problem)
{
    const struct interface_choice before = groups->choice;
    if (!interface_choice_set(&groups->choice, interface, problem)) return false;
    struct interfaces *interfaces = interfaces_scan();
    const int error = update_all(groups, interfaces);
    if (error) {
        problem_set(problem, "cannot use %s for multicast: %s",
                    interface ? interface : "the system's choice", error_text(error));
        groups->choice = before;
        update_all(groups, interfaces);
    }
    free(interfaces);
    return !error;
}

void multicast_groups_set_loopback_only(struct multicast_groups *groups, bool is_loopback_only)
{
    if (is_loopback_only == groups->is_loopback_only) return;
    groups->is_loopback_only = is_loopback_only;
    struct interfaces *interfaces = interfaces_scan();
    update_all(groups, interfaces);
    free(interfaces);
}

void multicast_groups_refresh(struct multicast_groups *groups, const struct interfaces *interfaces)
{
    interface_choice_refresh(&groups->choice, interfaces);
    update_all(groups, interfaces);
}

bool multicast_groups_are_joined(const struct multicast_groups *groups)
{
    for (int i = 0; i < groups->count; i++)
        if (groups->items[i].error) return false;
    return true;
}

bool multicast_groups_take_problem(struct multicast_groups *groups, double now_seconds,
                                   struct problem *problem)
{
    for (struct multicast_group *group = groups->items; group < groups->items + groups->count;
         group++) {
        if (!group->error || group->is_reported) continue;
        if (!group->is_failing) group->failing_since = now_seconds;
        group->is_failing = true;
        if (now_seconds < group->failing_since + LASTING_SECONDS) continue;
        char host[HOST_TEXT_BYTES];
        address_host_text(&group->address, host);
        problem_set(problem, "cannot join %s on port %d%s: %s%s; trying again", host,
                    udp_group_port(groups->udp), group->joined_count ? " on every interface" : "",
                    error_text(group->error),
                    udp_error_is_port_taken(group->error) ? ", and does not share it" : "");
        return group->is_reported = true;
    }
    return false;
}
