/* Hands each call to the half that knows our role. */
#include "dialect/aoo2/aoo2.h"

#include "dialect/aoo2/sink/suppliers.h"
#include "dialect/aoo2/source/recipients.h"

struct state {
    enum aoo2_form form;
    struct recipients recipients; /* of a source */
    struct suppliers suppliers;   /* of a sink */
};

static void release(void *self)
{
    struct state *state = self;
    recipients_release(&state->recipients);
    suppliers_release(&state->suppliers);
}

static enum wire_result read_packet(void *self, const struct adapter_context *context,
                                    const struct address *from, const uint8_t *bytes, size_t size)
{
    struct state *state = self;
    struct aoo2_parsed parsed;
    const enum wire_result result = aoo2_parse(bytes, size, &parsed);
    const struct aoo2_packet *packet = &parsed.packet;
    const bool is_sink = context->role == ROLE_SINK;
    if (result != WIRE_OK || packet->to_id != context->id ||
        aoo2_is_for_sink(packet->verb) != is_sink)
        return result;

    struct talk talk = {context, {*from, packet->from_id}, state->form};
    talk.far_end.address.dialect = DIALECT_AOO2;
    if (is_sink)
        suppliers_read(&state->suppliers, &talk, packet);
    else
        recipients_read(&state->recipients, &talk, packet);
    return WIRE_OK;
}

static void write_message(void *self, const struct adapter_context *context,
                          const struct address *to, const struct message *message)
{
    struct state *state = self;
    const struct talk talk = {context, {*to, message->to_id}, state->form};
    if (context->role == ROLE_SINK)
        suppliers_write(&state->suppliers, &talk, message);
    else
        recipients_write(&state->recipients, &talk, message);
}

static void overhear(void *self, const struct adapter_context *context, const struct address *from,
                     const struct message *message)
{
    struct state *state = self;
    if (context->role == ROLE_SOURCE)
        recipients_overhear(&state->recipients, context, from, message->from_id);
    else if (message->kind == MESSAGE_FORMAT)
        suppliers_forget(&state->suppliers, context, from, message->from_id);
}

static void configure(void *self, const struct adapter_context *context, const void *content,
                      size_t size)
{
    (void)context;
    struct state *state = self;
    const struct aoo2_setting *setting = content;
    if (size == sizeof *setting) state->form = setting->prefers_osc ? AOO2_OSC : AOO2_BINARY;
}

static double service(void *self, const struct adapter_context *context)
{
    struct state *state = self;
    return context->role == ROLE_SINK ? suppliers_service(&state->suppliers, context)
                                      : recipients_service(&state->recipients, context);
}

const struct dialect AOO2_DIALECT = {
    .state_bytes = sizeof(struct state),
    .release = release,
    .recognises = aoo2_recognises,
    .read = read_packet,
    .write = write_message,
    .observe = overhear,
    .configure = configure,
    .service = service,
};
