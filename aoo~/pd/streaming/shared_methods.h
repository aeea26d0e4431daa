/* The methods that are the same for aoo_send~ and aoo_receive~. */
#pragma once

#include "pd/streaming/stream_object.h"

/* The options that both have, and the methods about the network. */
extern const struct method SHARED_OPTION_METHODS[], SHARED_METHODS[];

/* For rows that set their `option` to the one argument. */
void method_set_flag(void *self, struct args *args);
void method_set_number(void *self, struct args *args);
void method_set_whole(void *self, struct args *args);
void method_clip_whole(void *self, struct args *args);

/* Sets the row's `option`, if all has been read and was well. */
void method_set_option(struct stream_object *object, struct args *args, double value);

void method_tell_status(void *self, struct args *args);
