#include "stream/gateway/interpreters.h"

#include "base/numbers.h"
#include "wire/vet.h"

#include <stdlib.h>

static const struct mandate *mandate_behind(const struct principal *principal)
{
    return (const struct mandate *)principal;
}

static void hand_in(const struct principal *principal, const struct address *from,
                    const struct message *message)
{
    const struct mandate *mandate = mandate_behind(principal);
    struct member *member = mandate->gateway->member;
    struct wire_parsed parsed;
    parsed.message = *message;
    parsed.message.to_id = member->id;
    parsed.message.is_translated = true;
    parsed.refusal = NULL;
    mandate->gateway->has_handed_in = true;
    if (vet_message(&parsed) != WIRE_MALFORMED && member_is_addressee(member, &parsed.message))
        member_deliver(member, &parsed, from, principal->now, mandate->outbox);
}

static void send_packet(const struct principal *principal, const struct address *to,
                        const uint8_t *bytes, size_t size)
{
    const struct mandate *mandate = mandate_behind(principal);
    if (mandate->gateway->lock == GATEWAY_OPEN) outbox_send_bytes(mandate->outbox, to, bytes, size);
}

static void complain(const struct principal *principal, const struct endpoint *far_end,
                     const char *reason)
{
    const enum cause cause = principal->role == ROLE_SINK ? CAUSE_FILTERED : CAUSE_REFUSED;
    complaints_add_as(&mandate_behind(principal)->gateway->complaints, cause, far_end, reason,
                      principal->now.seconds);
}

struct mandate mandate_of(struct gateway *gateway, struct instant now, struct outbox *outbox)
{
    const struct principal principal = {gateway->member->role,
                                        gateway->member->id,
                                        now,
                                        gateway->packet_bytes,
                                        &gateway->random,
                                        hand_in,
                                        send_packet,
                                        complain};
    return (struct mandate){principal, gateway, outbox};
}

void interpreters_release(struct gateway *gateway)
{
    for (int i = 0; i < gateway->interpreter_count; i++) {
        const struct interpreter *interpreter = &gateway->interpreters[i];
        if (interpreter->dialect->release) interpreter->dialect->release(interpreter->state);
        free(interpreter->state);
    }
}

static void *find_state(const struct gateway *gateway, const struct dialect *dialect)
{
    for (int i = 0; i < gateway->interpreter_count; i++)
        if (gateway->interpreters[i].dialect == dialect) return gateway->interpreters[i].state;
    return NULL;
}

/* NULL without memory. */
static void *engage(struct gateway *gateway, const struct dialect *dialect)
{
    void *state = find_state(gateway, dialect);
    if (state) return state;
    state = calloc(1, dialect->state_bytes);
    if (state)
        gateway->interpreters[gateway->interpreter_count++] = (struct interpreter){dialect, state};
    return state;
}

bool interpreters_write(const struct mandate *mandate, const struct address *to,
                        const struct message *message)
{
    const struct dialect *dialect = dialect_of(to->dialect);
    if (!dialect) return false;
    void *state = engage(mandate->gateway, dialect);
    if (state) dialect->write(state, &mandate->principal, to, message);
    return true;
}

enum wire_result interpreters_read(const struct mandate *mandate, const struct packet *packet)
{
    enum wire_result verdict = WIRE_FOREIGN;
    for (int id = 0; id < DIALECT_COUNT; id++) {
        const struct dialect *dialect = dialect_of((enum dialect_id)id);
        if (!dialect) continue;
        const bool is_recognised =
            dialect->recognises && dialect->recognises(packet->bytes, packet->size);
        void *state = is_recognised ? engage(mandate->gateway, dialect)
                                    : find_state(mandate->gateway, dialect);
        if (!state) continue;
        const enum wire_result result = dialect->read(state, &mandate->principal, &packet->address,
                                                      packet->bytes, packet->size);
        if (result == WIRE_OK || result == WIRE_REFUSED) return result;
        if (result == WIRE_MALFORMED) verdict = result;
    }
    return verdict;
}

void interpreters_overhear(const struct mandate *mandate, const struct address *from,
                           const struct message *message)
{
    for (int i = 0; i < mandate->gateway->interpreter_count; i++) {
        const struct interpreter *interpreter = &mandate->gateway->interpreters[i];
        if (interpreter->dialect->overhear)
            interpreter->dialect->overhear(interpreter->state, &mandate->principal, from, message);
    }
}

static void pass_instructions(const struct mandate *mandate)
{
    for (struct link *link; (link = fifo_pop(&mandate->gateway->instructions)); free(link)) {
        const struct gateway_order *order = (const struct gateway_order *)link;
        const struct dialect *dialect = dialect_of(order->dialect);
        void *state = dialect && dialect->instruct ? engage(mandate->gateway, dialect) : NULL;
        if (state) dialect->instruct(state, &mandate->principal, order->content, order->size);
    }
}

double interpreters_service(const struct mandate *mandate)
{
    struct gateway *gateway = mandate->gateway;
    pass_instructions(mandate);
    double due = INFINITY;
    for (int i = 0; gateway->lock == GATEWAY_OPEN && i < gateway->interpreter_count; i++) {
        const struct interpreter *interpreter = &gateway->interpreters[i];
        if (interpreter->dialect->service)
            due =
                lesser(due, interpreter->dialect->service(interpreter->state, &mandate->principal));
    }
    return due;
}

void member_leave(struct member *member, struct instant now, struct outbox *outbox)
{
    struct gateway *gateway = member->gateway;
    for (int i = 0; gateway && i < gateway->interpreter_count; i++) {
        const struct mandate mandate = mandate_of(gateway, now, outbox);
        const struct interpreter *interpreter = &gateway->interpreters[i];
        if (interpreter->dialect->leave)
            interpreter->dialect->leave(interpreter->state, &mandate.principal);
    }
    outbox_flush(outbox);
}
