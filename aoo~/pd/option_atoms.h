/* The arguments of a method that go to the library, and the library's answer to them. */
#pragma once

#include "aoo_tilde.h"
#include "pd/args.h"

/* These read a value within the option's range. `what` names it for the user. */
double args_option_number(struct args *args, const char *what, aoot_object *object, int option);
int args_option_whole(struct args *args, const char *what, aoot_object *object, int option);

/* Reports the library's error, if `result` is one. Returns whether all is well. */
bool args_check(struct args *args, aoot_result result);
