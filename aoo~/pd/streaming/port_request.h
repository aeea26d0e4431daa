/* Binding a stream object to a port. If another program has that port, the object can still share
 * it by joining a multicast group. A patch sends `join` only after the object is made, so that
 * error is held back for a moment. */
#pragma once

#include "pd/streaming/stream_object.h"

/* As aoot_bind(). */
aoot_result port_request(struct stream_object *object, int port, int32_t id);

/* Call it at each poll. */
void port_request_poll(struct stream_object *object);
