/* SAP's sockets: an announcer for one stream, and a listener that feeds a directory of the streams
 * of others. The host's thread polls them, which does not wait. An interface is given as for
 * node_set_interface(). */
#pragma once

#include "node/node.h"
#include "node/rtp/access_filter.h"
#include "peers/rtp/sap_directory.h"

/* This machine's address, as those at `to` are likely to see it. */
struct address sap_local_address_for(const struct address *to, const char *interface);

struct sap_announcer;

/* NULL on failure. */
struct sap_announcer *sap_announcer_open(const struct sdp_offer *offer, const char *interface,
                                         struct problem *problem);

/* Withdraws the announcement. Closing NULL does nothing. */
void sap_announcer_close(struct sap_announcer *announcer);

/* Call it regularly. If announcements cannot be sent, it returns false once for each outage. */
bool sap_announcer_poll(struct sap_announcer *announcer, struct problem *problem);

struct sap_listener;

/* NULL on failure. Closing NULL does nothing. */
struct sap_listener *sap_listener_open(const char *interface, struct problem *problem);
void sap_listener_close(struct sap_listener *listener);

/* Call it regularly. */
void sap_listener_poll(struct sap_listener *listener, const struct access_filter *access_filter,
                       struct sap_directory *directory);
