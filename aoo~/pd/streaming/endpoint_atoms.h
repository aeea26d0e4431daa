/* Endpoints as a patch writes them. If a host has yet to be looked up, args_end() will be false,
 * and the method is run again later. */
#pragma once

#include "pd/streaming/stream_object.h"

/* Reads `host port id` or `group user id`. */
aoot_endpoint args_endpoint(struct args *args, struct stream_object *object);

/* Reads `host port`, after an endpoint. */
aoot_endpoint args_path(struct args *args, struct stream_object *object);

/* Answers with each sink of a source, or source of a sink. */
void endpoints_answer(struct stream_object *object, const char *selector);
