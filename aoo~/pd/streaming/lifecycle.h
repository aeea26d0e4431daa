/* Creating and destroying a stream object, and the clock that keeps it going while DSP is off. */
#pragma once

#include "pd/streaming/stream_object.h"

struct port_and_id {
    int port;
    int32_t id;
};

/* Reads `[-m] [channels] [port] [id]`. A mistake is reported, and the default used. */
struct port_and_id stream_object_read_arguments(struct stream_object *object, struct args *args);

/* Set `api`, `is_source` and `methods` first. It adds the event outlet and opens the port; a
 * failure of that is only reported. */
void stream_object_init(struct stream_object *object, struct port_and_id place);

/* Also for one that was never initialised. */
void stream_object_destroy(struct stream_object *object);
