/* SAP on the network: announcing one stream, and hearing of others. Polling does not wait. An
 * interface is as for node_set_interface(). */
#pragma once

#include "node/node.h"
#include "node/rtp/admission.h"
#include "peers/rtp/sap_directory.h"

/* This machine's address, as those at `to` are likely to see it. */
struct address own_address_towards(const struct address *to, const char *interface);

struct sap_announcer;

/* NULL on failure. */
struct sap_announcer *sap_announcer_open(const struct sdp_offer *offer, const char *interface,
                                         struct problem *problem);

/* Withdraws the announcement. Closing NULL does nothing. */
void sap_announcer_close(struct sap_announcer *announcer);

/* Call it regularly. False, once an outage, if announcements cannot leave. */
bool sap_announcer_poll(struct sap_announcer *announcer, struct problem *problem);

struct sap_listener;

/* NULL on failure. Closing NULL does nothing. */
struct sap_listener *sap_listener_open(const char *interface, struct problem *problem);
void sap_listener_close(struct sap_listener *listener);

/* Call it regularly. */
void sap_listener_poll(struct sap_listener *listener, const struct admission *admission,
                       struct sap_directory *directory);
