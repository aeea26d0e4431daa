#include "pd/method.h"

#include "base/numbers.h"
#include "dsp/resample_filter.h"
#include "pd/object.h"

#include <math.h>
#include <string.h>

static void set_field(struct object *object, struct args *args, const void *value, size_t size)
{
    if (!args_end(args)) return;
    memcpy((char *)object + args->method->field, value, size);
    object->kind->configure(object);
}

void method_set_flag(void *self, struct args *args)
{
    bool flag = args_flag(args, "the value");
    set_field(self, args, &flag, sizeof flag);
}

void method_set_number(void *self, struct args *args)
{
    double number = args_number(args, "the value", args->method->least, args->method->most);
    set_field(self, args, &number, sizeof number);
}

void method_set_whole(void *self, struct args *args)
{
    int whole = args_whole(args, "the value", args->method->least, args->method->most);
    set_field(self, args, &whole, sizeof whole);
}

static double clip(struct args *args, double number)
{
    const struct method *method = args->method;
    double clipped = clamp(number, method->least, method->most);
    if (args_end(args) && clipped != number)
        post_error(args->owner, "%s: the value is %g; expected %d to %d, so using %g", method->name,
                   number, method->least, method->most, clipped);
    return clipped;
}

void method_clip_number(void *self, struct args *args)
{
    double number = clip(args, args_finite(args, "the value"));
    set_field(self, args, &number, sizeof number);
}

void method_clip_whole(void *self, struct args *args)
{
    double number = args_peek_number(args);
    if (number != floor(number)) args_reject(args, "the value", "a whole number");
    int whole = (int)clip(args, args_finite(args, "the value"));
    set_field(self, args, &whole, sizeof whole);
}

void method_set_resampling(void *self, struct args *args)
{
    static const char *const NAMES[] = {
        [RESAMPLE_HOLD] = "hold",
        [RESAMPLE_LINEAR] = "linear",
        [RESAMPLE_CUBIC] = "cubic",
        [RESAMPLE_SINC] = "sinc",
        NULL,
    };
    enum resample_method method = (enum resample_method)args_choice(args, "the method", NAMES);
    set_field(self, args, &method, sizeof method);
}

const struct method *method_find(const struct method *table, const char *name)
{
    while (table->name && strcmp(table->name, name) != 0) table++;
    return table->name ? table : NULL;
}

void method_add_names(char sentence[MAXPDSTRING], const struct method *table)
{
    for (; table->name; table++)
        if (table->trait != METHOD_UNLISTED) sentence_add(sentence, ", ", table->name);
}
