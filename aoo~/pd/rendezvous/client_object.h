/* [aoo_client]: a client of the public API in a Pd object. It uses nothing else of the core. */
#pragma once

#include "pd/rendezvous/rendezvous_object.h"
#include "pd/rendezvous/wall_time.h"

struct client_object {
    struct rendezvous_object base;
    aoot_object *api;
    bool is_connected;

    struct wall_time wall_time;
    bool dejitter;

    /* For sending. */
    const char *target_group, *target_user;
    double offset_ms; /* as the patch gives it: below 0, a message has no due time */
    bool is_reliable;

    /* For receiving. */
    double delay_ms;
    bool schedule, discard_late, is_overflowing;
};

/* Since 1970. */
static inline double client_object_seconds(const struct client_object *self)
{
    return self->dejitter ? wall_time_smooth_seconds(&self->wall_time) : aoot_wall_seconds();
}
