/* Passes each call to source/adapter.h or sink/adapter.h, according to the role of the local
 * endpoint. */
#include "dialect/aoo2/aoo2.h"

#include "dialect/aoo2/sink/adapter.h"
#include "dialect/aoo2/source/adapter.h"

struct state {
    enum aoo2_form form;
    struct aoo2_source_adapter source;
    struct aoo2_sink_adapter sink;
};

static void release(void *self)
{
    struct state *state = self;
    aoo2_source_adapter_release(&state->source);
    aoo2_sink_adapter_release(&state->sink);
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

    struct aoo2_io io = {context, {*from, packet->from_id}, state->form};
    io.far_end.address.dialect = DIALECT_AOO2;
    if (is_sink)
        aoo2_sink_adapter_read(&state->sink, &io, packet);
    else
        aoo2_source_adapter_read(&state->source, &io, packet);
    return WIRE_OK;
}

static void write_message(void *self, const struct adapter_context *context,
                          const struct address *to, const struct message *message)
{
    struct state *state = self;
    const struct aoo2_io io = {context, {*to, message->to_id}, state->form};
    if (context->role == ROLE_SINK)
        aoo2_sink_adapter_write(&state->sink, &io, message);
    else
        aoo2_source_adapter_write(&state->source, &io, message);
}

static void observe(void *self, const struct adapter_context *context, const struct address *from,
                    const struct message *message)
{
    struct state *state = self;
    if (context->role == ROLE_SOURCE)
        aoo2_source_adapter_observe(&state->source, context, from, message->from_id);
    else if (message->kind == MESSAGE_FORMAT)
        aoo2_sink_adapter_forget(&state->sink, context, from, message->from_id);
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
    return context->role == ROLE_SINK ? aoo2_sink_adapter_service(&state->sink, context)
                                      : aoo2_source_adapter_service(&state->source, context);
}

const struct dialect AOO2_DIALECT = {
    .state_bytes = sizeof(struct state),
    .release = release,
    .recognises = aoo2_recognises,
    .read = read_packet,
    .write = write_message,
    .observe = observe,
    .configure = configure,
    .service = service,
};
