#include "stream/gateway/adapters.h"

#include "base/numbers.h"
#include "stream/gateway/gateway_command.h"
#include "wire/validate.h"

#include <stdlib.h>

static const struct adapter_call *adapter_call_behind(const struct adapter_context *context)
{
    return (const struct adapter_call *)context;
}

static void deliver(const struct adapter_context *context, const struct address *from,
                    const struct message *message)
{
    const struct adapter_call *call = adapter_call_behind(context);
    struct local_endpoint *local_endpoint = call->adapters->local_endpoint;
    struct wire_parsed parsed;
    parsed.message = *message;
    parsed.message.to_id = local_endpoint->id;
    parsed.message.is_translated = true;
    parsed.refusal = NULL;
    call->adapters->has_delivered = true;
    if (validate_message(&parsed) != WIRE_MALFORMED &&
        local_endpoint_is_addressee(local_endpoint, &parsed.message))
        local_endpoint_deliver(local_endpoint, &parsed, from, context->now, call->outbox);
}

static void send_packet(const struct adapter_context *context, const struct address *to,
                        const uint8_t *bytes, size_t size)
{
    const struct adapter_call *call = adapter_call_behind(context);
    if (call->adapters->is_enabled) outbox_send_bytes(call->outbox, to, bytes, size);
}

static void report_problem(const struct adapter_context *context, const struct endpoint *far_end,
                           const char *reason)
{
    const struct adapter_call *call = adapter_call_behind(context);
    const enum cause cause = context->role == ROLE_SINK ? CAUSE_FILTERED : CAUSE_REFUSED;
    problem_reporter_add_as(call->adapters->problems, cause, far_end, reason, context->now.seconds);
}

struct adapter_call adapter_call_of(struct adapter_set *adapters, int packet_bytes,
                                    struct instant now, struct outbox *outbox)
{
    const struct adapter_context context = {adapters->local_endpoint->role,
                                            adapters->local_endpoint->id,
                                            now,
                                            packet_bytes,
                                            &adapters->random,
                                            deliver,
                                            send_packet,
                                            report_problem};
    return (struct adapter_call){context, adapters, outbox};
}

void adapters_release(struct adapter_set *adapters)
{
    for (int i = 0; i < adapters->count; i++) {
        const struct adapter *adapter = &adapters->list[i];
        if (adapter->dialect->release) adapter->dialect->release(adapter->state);
        free(adapter->state);
    }
    fifo_free_all(&adapters->settings);
}

static void *find_state(const struct adapter_set *adapters, const struct dialect *dialect)
{
    for (int i = 0; i < adapters->count; i++)
        if (adapters->list[i].dialect == dialect) return adapters->list[i].state;
    return NULL;
}

/* NULL without memory. */
static void *find_or_create_state(struct adapter_set *adapters, const struct dialect *dialect)
{
    void *state = find_state(adapters, dialect);
    if (state) return state;
    state = calloc(1, dialect->state_bytes);
    if (state) adapters->list[adapters->count++] = (struct adapter){dialect, state};
    return state;
}

bool adapters_write(const struct adapter_call *call, const struct address *to,
                    const struct message *message)
{
    const struct dialect *dialect = dialect_of(to->dialect);
    if (!dialect) return false;
    void *state = find_or_create_state(call->adapters, dialect);
    if (state) dialect->write(state, &call->context, to, message);
    return true;
}

enum wire_result adapters_read(const struct adapter_call *call, const struct packet *packet)
{
    enum wire_result verdict = WIRE_FOREIGN;
    for (int id = 0; id < DIALECT_COUNT; id++) {
        const struct dialect *dialect = dialect_of((enum dialect_id)id);
        if (!dialect) continue;
        const bool is_recognised =
            dialect->recognises && dialect->recognises(packet->bytes, packet->size);
        void *state = is_recognised ? find_or_create_state(call->adapters, dialect)
                                    : find_state(call->adapters, dialect);
        if (!state) continue;
        const enum wire_result result =
            dialect->read(state, &call->context, &packet->address, packet->bytes, packet->size);
        if (result == WIRE_OK || result == WIRE_REFUSED) return result;
        if (result == WIRE_MALFORMED) verdict = result;
    }
    return verdict;
}

void adapters_observe(const struct adapter_call *call, const struct address *from,
                      const struct message *message)
{
    for (int i = 0; i < call->adapters->count; i++) {
        const struct adapter *adapter = &call->adapters->list[i];
        if (adapter->dialect->observe)
            adapter->dialect->observe(adapter->state, &call->context, from, message);
    }
}

static void pass_adapter_settings(const struct adapter_call *call)
{
    for (struct link *link; (link = fifo_pop(&call->adapters->settings)); free(link)) {
        const struct gateway_command *command = (const struct gateway_command *)link;
        const struct dialect *dialect = dialect_of(command->dialect);
        void *state =
            dialect && dialect->configure ? find_or_create_state(call->adapters, dialect) : NULL;
        if (state) dialect->configure(state, &call->context, command->content, command->size);
    }
}

double adapters_service(const struct adapter_call *call)
{
    struct adapter_set *adapters = call->adapters;
    pass_adapter_settings(call);
    double due = INFINITY;
    for (int i = 0; adapters->is_enabled && i < adapters->count; i++) {
        const struct adapter *adapter = &adapters->list[i];
        if (adapter->dialect->service)
            due = lesser(due, adapter->dialect->service(adapter->state, &call->context));
    }
    return due;
}

void adapters_leave(const struct adapter_call *call)
{
    for (int i = 0; i < call->adapters->count; i++) {
        const struct adapter *adapter = &call->adapters->list[i];
        if (adapter->dialect->leave) adapter->dialect->leave(adapter->state, &call->context);
    }
}
