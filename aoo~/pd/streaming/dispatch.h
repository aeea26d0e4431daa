/* From a message to a stream object's method; by way of a name lookup, if it needs one. */
#pragma once

#include "pd/streaming/stream_object.h"

/* Gives a class its methods. `dsp` is Pd's. */
void dispatch_add_methods(t_class *class, t_method dsp);

/* Runs those whose lookup has ended. False if the object has been deleted meanwhile. */
bool dispatch_held_messages(struct stream_object *object);
