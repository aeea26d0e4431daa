/* [aoo], which tells what the library can do in this Pd. [aoo~] is the same: without a class of
 * the library's name, Pd would go on loading it in search of one. */
#include "pd/args.h"
#include "pd/classes.h"
#include "pd/outlet.h"
#include "pd/output.h"
#include "pd/signals.h"

#include <string.h>

struct library_object {
    t_object pd;
    struct outlet outlet;
};

static t_class *plain_class, *tilde_class;

static void *create(t_symbol *name, int count, t_atom *atoms)
{
    bool has_tilde = name->s_name[strlen(name->s_name) - 1] == '~';
    struct library_object *self = (void *)pd_new(has_tilde ? tilde_class : plain_class);
    outlet_open(&self->outlet, &self->pd);

    struct args args = args_of_creation(&self->pd, "", count, atoms);
    args_end(&args);
    return self;
}

static void destroy(struct library_object *self)
{
    outlet_close(&self->outlet);
}

static void receive(struct library_object *self, t_symbol *selector, int count, t_atom *atoms)
{
    const char *question = selector->s_name;
    const bool is_outputs = strcmp(question, "outputs") == 0;
    if (!is_outputs && strcmp(question, "multichannel") != 0) {
        post_error(&self->pd, "no method for '%s'; expected multichannel or outputs", question);
        return;
    }
    struct args args = args_of_message(&self->pd, question, "", count, atoms);
    if (!args_end(&args)) return;

    struct output *output = output_create(question, 0);
    output_add_number(output, is_outputs ? sys_get_outchannels() : signals_can_be_multichannel());
    outlet_send(&self->outlet, output);
}

static t_class *add_class(const char *name)
{
    t_class *class =
        classes_add(name, create, (t_method)destroy, sizeof(struct library_object), CLASS_DEFAULT);
    class_addanything(class, receive);
    return class;
}

void library_object_setup(void)
{
    plain_class = add_class("aoo");
    tilde_class = add_class("aoo~");
}
