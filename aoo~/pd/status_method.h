/* The method `status`: the causes of silence that lie in Pd, and the output of all. */
#pragma once

#include "pd/object.h"
#include "stream/status.h"

/* Answers with those causes. Returns what the core needs to know for the others. */
struct host_state status_method_begin(struct object *object);

/* Prints an EVENT_STATUS, and makes its message. */
struct output *status_method_output(const struct object *object, const struct event *event);
