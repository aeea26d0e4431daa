/* The class of [aoo_client]. */
#include "pd/classes.h"
#include "pd/rendezvous/client_events.h"
#include "pd/rendezvous/client_methods.h"

/* A peer's message is late by half of this on average. */
enum { POLL_MS = 2 };

static t_class *client_class;

static void follow_wall_clock(void *self)
{
    wall_time_follow(&((struct client_object *)self)->wall_time);
}

static void *create(t_symbol *name, int count, t_atom *atoms)
{
    static const struct rendezvous_kind KIND = {CLIENT_METHODS, POLL_MS, follow_wall_clock,
                                                client_events_report_next};
    (void)name;
    struct client_object *self = (void *)pd_new(client_class);
    self->dejitter = self->schedule = true;
    self->offset_ms = -1;
    const int port = rendezvous_object_init(&self->base, &KIND, count, atoms);
    if (aoot_client_create(&self->api)) {
        pd_free(&self->base.pd.ob_pd);
        return NULL;
    }
    client_methods_move(self, port);
    return self;
}

static void destroy(struct client_object *self)
{
    aoot_destroy(self->api);
    rendezvous_object_destroy(&self->base);
}

void client_object_setup(void)
{
    client_class = classes_add("aoo_client", create, (t_method)destroy,
                               sizeof(struct client_object), CLASS_DEFAULT);
    rendezvous_object_add_methods(client_class);
}
