#include "pd/status_method.h"

#include <stdlib.h>

struct output *status_method_output(const struct object *object, const struct event *event)
{
    post("%s: %s", class_getname(object->pd.ob_pd), event->text);
    struct output *output = output_create("status", 0);
    output_add_word(output, event->cause);
    output_add_word(output, event->text);
    const struct address *address = &event->endpoint.address;
    if (address->port || address->peer) output_add_endpoint(output, &event->endpoint);
    return output;
}

static void answer(struct object *object, enum cause cause, const char *sentence)
{
    struct event *event = status_event(cause, NULL, sentence);
    if (event) object_answer(object, status_method_output(object, event));
    free(event);
}

struct host_state status_method_begin(struct object *object)
{
    const struct binding *binding = &object->binding;
    struct host_state host = {.port = binding->node ? node_port(binding->node) : 0,
                              .channels = object->channels};
    if (!pd_getdspstate())
        answer(object, CAUSE_DSP_OFF, "DSP is off");
    else if (*object->signal_fault)
        answer(object, CAUSE_BAD_SIGNAL, object->signal_fault);
    else if (!pace_is_running(&object->pace))
        answer(object, CAUSE_DSP_OFF, "DSP is off in its subpatch; see the [switch~] there");
    else
        host.is_running = true;

    char sentence[STATUS_TEXT_BYTES] = "it is on no port; give it one with 'port'";
    if (binding->port != 0)
        (void)snprintf(sentence, sizeof sentence,
                       "it is on no port: port %d could not be opened, or id %d is taken there",
                       binding->port, (int)binding->local_endpoint->id);
    if (!binding->node) answer(object, CAUSE_NO_PORT, sentence);
    return host;
}
