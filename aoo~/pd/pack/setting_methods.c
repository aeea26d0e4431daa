#include "pd/pack/setting_methods.h"

#include "pd/pack/patch_transport.h"

#include <string.h>

static void set_field(struct patch_transport *transport, struct args *args, const void *value,
                      size_t size)
{
    if (!args_end(args)) return;
    memcpy((char *)transport + args->method->field, value, size);
    transport->kind->configure(transport);
}

void setting_set_flag(void *self, struct args *args)
{
    const bool flag = args_flag(args, "the value");
    set_field(self, args, &flag, sizeof flag);
}

void setting_set_number(void *self, struct args *args)
{
    const double number = args_number(args, "the value", args->method->least, args->method->most);
    set_field(self, args, &number, sizeof number);
}

void setting_clip_number(void *self, struct args *args)
{
    const double number = args_clipped(args, args->method->least, args->method->most, false);
    set_field(self, args, &number, sizeof number);
}

void setting_clip_whole(void *self, struct args *args)
{
    const int whole = (int)args_clipped(args, args->method->least, args->method->most, true);
    set_field(self, args, &whole, sizeof whole);
}
