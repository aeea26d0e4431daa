/* For the rows of aoo_pack~ and aoo_unpack~ that set one field of the object's `settings`. */
#pragma once

#include "pd/method.h"

/* Each sets a field of the type in the comment, and has the object pass its settings on. */
void setting_set_flag(void *self, struct args *args);    /* bool */
void setting_set_number(void *self, struct args *args);  /* double */
void setting_clip_number(void *self, struct args *args); /* double */
void setting_clip_whole(void *self, struct args *args);  /* int */

#define SETTING(type, name, low, high)                                                             \
    .field = offsetof(type, settings.name), .least = (low), .most = (high)
