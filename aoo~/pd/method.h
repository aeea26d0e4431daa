/* An object's table of methods. */
#pragma once

#include "pd/args.h"

enum method_trait {
    METHOD_PLAIN,
    METHOD_MAKES_CONTACT, /* its host is looked up afresh if the address is old and not in use */
    METHOD_KEEPS_TURN,    /* it waits for all messages that wait for a lookup */
    METHOD_UNLISTED,      /* there for patches written for AOO 2.0, and not offered */
};

/* A table ends with a row that has no name. */
struct method {
    const char *name;
    const char *usage;

    /* Must not use the outlet: it queues its answers, which are sent when it has returned. */
    void (*run)(void *self, struct args *args);
    enum method_trait trait;

    /* For a function that serves several rows: the option of the library that it sets, or the
     * offset and range of a field in the object. */
    int option;
    size_t field;
    int least, most;
};

enum { MAX_PORT = UINT16_MAX, MAX_ID = INT32_MAX };

/* Finds the method in the tables, which end with NULL, and gives the cursor for its arguments. If
 * there is none it tells the user what there is, beginning with `other_input`, and returns false.
 */
bool method_find(const t_object *owner, const struct method *const tables[],
                 const char *other_input, const t_symbol *selector, int count, const t_atom *atoms,
                 struct args *args);
