#include "os/platform.h"

#include "os/interface_events.h"

#include "os/netlink.h"

#include <errno.h>

void interface_events_open(struct interface_events *events)
{
    *events = (struct interface_events){.socket = -1};
#if USE_LINUX_CALLS
    events->socket = netlink_open(RTMGRP_LINK | RTMGRP_IPV4_IFADDR | RTMGRP_IPV6_IFADDR);
#endif
}

void interface_events_close(struct interface_events *events)
{
    if (events->socket >= 0) close(events->socket);
}

bool interface_events_take(struct interface_events *events)
{
    events->deleted_count = 0;
    bool has_changed = events->socket < 0;
#if USE_LINUX_CALLS
    for (union netlink_message message = {0}; events->socket >= 0; has_changed = true) {
        const int error = netlink_read(events->socket, &message);
        if (error) return has_changed || error != EAGAIN;
        const struct ifinfomsg *link = NLMSG_DATA(&message.head);
        if (message.head.nlmsg_type == RTM_DELLINK && link->ifi_family == AF_UNSPEC &&
            events->deleted_count < MAX_DELETED_INTERFACES)
            events->deleted[events->deleted_count++] = (uint32_t)link->ifi_index;
    }
#endif
    return has_changed;
}
