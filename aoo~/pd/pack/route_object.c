/* [aoo_route]: sorts datagrams by the id that they are addressed to. */
#include "base/numbers.h"
#include "pd/classes.h"
#include "pd/method.h"
#include "pd/outlet.h"
#include "pd/pack/datagram.h"
#include "wire/destination.h"

#include <stdlib.h>
#include <string.h>

/* The draft's objects answer at once, so a datagram may come back while the last is under way. */
enum { MAX_DEPTH = 8, NO_ID = -2 };

struct branch {
    int32_t id;
    struct outlet outlet;
};

struct route_object {
    t_object pd;
    struct datagram_reader reader;
    int depth;
    bool has_circled;
    int id_count;
    struct branch *branches; /* one for each id, and one for the rest */
};

static t_class *route_object_class;

/* False for a list that is no datagram. */
static bool read_id(struct route_object *route, int count, const t_atom *atoms, int32_t *id)
{
    uint8_t bytes[MAX_DATAGRAM_BYTES];
    if (!datagram_read(&route->reader, &route->pd, count, atoms, bytes)) return false;
    if (!destination_read_id(bytes, (size_t)count, id)) *id = NO_ID;
    return true;
}

/* False if the object has been deleted meanwhile. */
static bool pass_on(struct branch *branch, int count, const t_atom *atoms)
{
    struct output *output = output_create("list", (size_t)count);
    if (!output) return true;
    memcpy(output->atoms, atoms, (size_t)count * sizeof *atoms);
    output->count = count;
    return outlet_send(&branch->outlet, output);
}

static void take_datagram(struct route_object *route, t_symbol *selector, int count, t_atom *atoms)
{
    (void)selector;
    if (route->depth == MAX_DEPTH) {
        if (!route->has_circled)
            post_error(&route->pd, "a datagram runs in a circle, and is dropped");
        route->has_circled = true;
        return;
    }
    int32_t id = NO_ID;
    if (!read_id(route, count, atoms, &id)) return;

    route->depth++;
    bool is_matched = false;
    for (int i = 0; i < route->id_count && id != NO_ID; i++) {
        if (id != ANY_ID && id != route->branches[i].id) continue;
        is_matched = true;
        if (!pass_on(&route->branches[i], count, atoms)) return;
    }
    if (is_matched || pass_on(&route->branches[route->id_count], count, atoms)) route->depth--;
}

static void run_method(struct route_object *route, t_symbol *selector, int count, t_atom *atoms)
{
    if (selector != gensym("set")) {
        post_error(&route->pd, "no method for '%.100s'; expected a list of bytes, or set",
                   selector->s_name);
        return;
    }
    struct args args = args_of_message(&route->pd, "set", "<id>", count, atoms);
    const int32_t id = args_whole(&args, "the id", 0, MAX_ID);
    if (args_end(&args)) route->branches[0].id = id;
}

static void *create(t_symbol *name, int count, t_atom *atoms)
{
    (void)name;
    struct route_object *route = (struct route_object *)pd_new(route_object_class);
    route->id_count = max_int(count, 1);
    route->branches = calloc((size_t)route->id_count + 1, sizeof *route->branches);
    if (!route->branches) {
        pd_free(&route->pd.ob_pd);
        return NULL;
    }
    struct args args = args_of_creation(&route->pd, "[id] ...", count, atoms);
    for (struct branch *branch = route->branches; branch <= route->branches + route->id_count;
         branch++) {
        const int32_t id = args_remain(&args) ? args_whole(&args, "an id", 0, MAX_ID) : NO_ID;
        branch->id = args_recover(&args) ? NO_ID : id;
        outlet_open(&branch->outlet, &route->pd);
    }
    if (count <= 1) inlet_new(&route->pd, &route->pd.ob_pd, gensym("float"), gensym("set"));
    return route;
}

static void destroy(struct route_object *route)
{
    for (int i = 0; route->branches && i <= route->id_count; i++)
        outlet_close(&route->branches[i].outlet);
    free(route->branches);
}

void route_object_setup(void)
{
    route_object_class = classes_add("aoo_route", create, (t_method)destroy,
                                     sizeof(struct route_object), CLASS_DEFAULT);
    class_addlist(route_object_class, take_datagram);
    class_addanything(route_object_class, run_method);
}
