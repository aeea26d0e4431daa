/* A stream object's events, in the words of the Pd interface. */
#pragma once

#include "pd/streaming/stream_object.h"

/* From now on, `time` events count seconds from this moment. */
void event_output_begin_time(void);

/* Sends the library's events; a cue, at the logical time of its sample. False if the object has
 * been deleted meanwhile. */
bool event_output_send(struct stream_object *object);

/* Takes them as the answers of the method that has just run. */
void event_output_answer(struct stream_object *object);

/* Prints a line of `status`, and makes its message. `far_end` may be NULL. */
struct output *event_output_status(const struct stream_object *object, const char *cause,
                                   const char *sentence, const aoot_endpoint *far_end);
