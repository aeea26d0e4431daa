/* The events of [aoo_client], in the words of the Pd interface. */
#pragma once

#include "pd/rendezvous/client_object.h"

/* As `report_event` of a rendezvous_kind. */
bool client_events_report_next(void *self, size_t *bytes);

/* Answers with `failure`, for a patch to act on. */
void client_events_report_failure(struct client_object *self, const char *action, const char *cause,
                                  const char *sentence);

/* An output that begins with `group user user_id ip port`. */
struct output *output_about_peer(const char *selector, const aoot_endpoint *peer);
