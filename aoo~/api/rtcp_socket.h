/* What a source and a sink both need for RTP: the port above their own, where RTCP comes in, and a
 * way to their RTP adapter. For control threads, under the object's lock. */
#pragma once

#include "api/binding.h"
#include "dialect/rtp/rtp.h"
#include "node/rtp/rtcp_port.h"

/* The settings of a binding for which a further port was opened. If they change, it is opened
 * anew. */
struct port_settings {
    int port;
    unsigned filter_revision;
    char interface[INTERFACE_TEXT_BYTES];
};

struct port_settings port_settings_of(const struct binding *binding);
bool port_settings_match(const struct port_settings *settings, const struct binding *binding);

/* Begins as all zeros, which is closed. */
struct rtcp_socket {
    struct rtcp_port *port;
    struct port_settings settings;
    struct address groups[MAX_JOINED_GROUPS];
    int group_count;
};

/* Opens it, or brings it in line with the binding's port, groups and access filter. */
void rtcp_socket_follow(struct rtcp_socket *rtcp, const struct binding *binding);
void rtcp_socket_close(struct rtcp_socket *rtcp);

void rtp_configure_adapter(struct binding *binding, const struct rtp_setting *setting);

/* AOOT_OK unless the object has a key. */
aoot_result rtp_check_no_key(const struct binding *binding);

/* Takes AOOT_AUTO too. */
aoot_result rtp_check_payload_type(int type);
