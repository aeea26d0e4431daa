/* A second UDP port for a source or sink: the one above its own, where RTCP arrives, or the port of
 * a redundant stream's second leg. That port's thread passes the packets on to the object's RTP
 * adapter. Call these from the host's thread. */
#pragma once

#include "node/node.h"
#include "node/rtp/access_filter.h"

struct rtcp_port;

/* For a local endpoint on `port`; close it before the local endpoint goes. For groups, it may share
 * the port with another program. NULL on failure. */
struct rtcp_port *rtcp_port_open(int port, bool is_for_groups,
                                 struct local_endpoint *local_endpoint,
                                 const struct access_filter *access_filter,
                                 struct problem *problem);

/* Likewise, but passes on both RTP and RTCP that come to `leg_port`. */
struct rtcp_port *rtcp_port_open_leg(int port, int leg_port, bool is_for_groups,
                                     struct local_endpoint *local_endpoint,
                                     const struct access_filter *access_filter,
                                     struct problem *problem);

/* Closing NULL does nothing. */
void rtcp_port_close(struct rtcp_port *port);

/* As node_take_problem(). False for NULL. */
bool rtcp_port_take_problem(struct rtcp_port *port, struct problem *problem);

/* As node_set_interface(), if there is one, and node_join(). The groups are left on closing. */
void rtcp_port_join(struct rtcp_port *port, const char *interface, const struct address *groups,
                    int count);
