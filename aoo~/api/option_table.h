/* What each option is: who has it, which values it takes, and where a plain one is kept. */
#pragma once

#include "api/object.h"

enum option_access {
    OPTION_READS = 1,
    OPTION_WRITES = 2,
    OPTION_OF_ENDPOINT = 4,
    OPTION_TAKES_AUTO = 8,
    OPTION_TAKES_MAXIMUM = 16,
};

/* The C type of a field. Enums count as whole numbers. */
enum option_type { OPTION_SWITCH, OPTION_WHOLE, OPTION_NUMBER };

struct option {
    int id;
    const char *name;
    unsigned kinds, access;
    enum option_type type;
    double least, most;

    /* Of a field in the object that only the engine's settings have to follow. An option with size
     * 0 has code of its own. */
    size_t field_offset, field_size;
};

/* NULL, with the error set, unless this kind of object has the option. */
const struct option *option_find(unsigned kind, int id, aoot_result *result);

aoot_result option_check_value(const struct option *option, double value);

double option_read_field(const struct option *option, const aoot_object *object);
void option_write_field(const struct option *option, aoot_object *object, double value);
