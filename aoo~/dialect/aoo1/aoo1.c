#include "dialect/aoo1/aoo1.h"

#include "dialect/aoo1/inbound.h"
#include "dialect/aoo1/outbound.h"

struct aoo1 {
    struct aoo1_inbound inbound;
    struct aoo1_outbound outbound;
};

static void release(void *state)
{
    struct aoo1 *aoo1 = state;
    aoo1_inbound_release(&aoo1->inbound);
    aoo1_outbound_release(&aoo1->outbound);
}

static enum wire_result read_packet(void *state, const struct adapter_context *context,
                                    const struct address *from, const uint8_t *packet, size_t size)
{
    struct aoo1 *aoo1 = state;
    struct bundle bundle;
    const enum wire_result result = bundle_parse(packet, size, &bundle);
    if (result == WIRE_FOREIGN || result == WIRE_MALFORMED || context->role != ROLE_SINK)
        return result;
    if (bundle.head.drain != context->id && bundle.head.drain != BUNDLE_WILDCARD) return result;
    if (result == WIRE_REFUSED)
        context->report_problem(context, &(struct endpoint){*from, ANY_ID}, bundle.refusal);
    else
        aoo1_inbound_take(&aoo1->inbound, context, from, &bundle);
    return result;
}

/* Nothing goes from a sink to a source in this dialect. */
static void write_message(void *state, const struct adapter_context *context,
                          const struct address *to, const struct message *message)
{
    struct aoo1 *aoo1 = state;
    aoo1_outbound_write(&aoo1->outbound, context, to, message);
}

static double service(void *state, const struct adapter_context *context)
{
    struct aoo1 *aoo1 = state;
    aoo1_outbound_service(&aoo1->outbound, context);
    return aoo1_inbound_service(&aoo1->inbound, context);
}

const struct dialect AOO1_DIALECT = {
    .state_bytes = sizeof(struct aoo1),
    .release = release,
    .recognises = bundle_is_aoo1,
    .read = read_packet,
    .write = write_message,
    .service = service,
};
