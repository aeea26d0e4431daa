#include "pd/method.h"

#include <stdio.h>
#include <string.h>

static void report_unknown(const t_object *owner, const struct method *const tables[],
                           const char *other_input, const char *name)
{
    char names[MAXPDSTRING];
    (void)snprintf(names, sizeof names, "%s", other_input);
    for (; *tables; tables++)
        for (const struct method *method = *tables; method->name; method++)
            if (method->trait != METHOD_UNLISTED) sentence_add(names, ", ", method->name);
    post_error(owner, "no method for '%.100s'; expected one of %s", name, names);
}

bool method_find(const t_object *owner, const struct method *const tables[],
                 const char *other_input, const t_symbol *selector, int count, const t_atom *atoms,
                 struct args *args)
{
    for (const struct method *const *table = tables; *table; table++) {
        for (const struct method *method = *table; method->name; method++) {
            if (strcmp(method->name, selector->s_name) != 0) continue;
            *args = args_of_message(owner, method->name, method->usage, count, atoms);
            args->method = method;
            return true;
        }
    }
    report_unknown(owner, tables, other_input, selector->s_name);
    return false;
}
