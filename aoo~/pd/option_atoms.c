#include "pd/option_atoms.h"

double args_option_number(struct args *args, const char *what, aoot_object *object, int option)
{
    double least = 0, most = 0;
    aoot_get_range(object, option, &least, &most);
    return args_number(args, what, least, most);
}

int args_option_whole(struct args *args, const char *what, aoot_object *object, int option)
{
    double least = 0, most = 0;
    aoot_get_range(object, option, &least, &most);
    return (int)args_wide_whole(args, what, least, most);
}

bool args_check(struct args *args, aoot_result result)
{
    if (result < 0) args_fail(args, "%s", aoot_error_message());
    return result >= 0;
}
