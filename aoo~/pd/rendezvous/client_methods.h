/* The methods of [aoo_client]. */
#pragma once

#include "pd/rendezvous/client_object.h"

extern const struct method CLIENT_METHODS[];

/* Leaves the port that it is on, unless the new one fails. Port 0 is none. */
void client_methods_move(struct client_object *self, int port);
