#include "stream/gateway/gateway_network.h"

#include "base/numbers.h"

#include <stdlib.h>
#include <string.h>

static const char KEY_DIFFERS[] = "packets dropped: they were sent with another key";
static const char KEY_IS_MISSING_THERE[] = "packets dropped: they were sent without our key";
static const char KEY_IS_MISSING_HERE[] = "packets dropped: they are encrypted, and we have no key";

void gateway_init(struct gateway *gateway, struct local_endpoint *local_endpoint,
                  struct mpsc_queue *events, uint64_t seed)
{
    gateway->local_endpoint = local_endpoint;
    gateway->problems.events = events;
    gateway->packet_bytes = DEFAULT_PACKET_BYTES;
    gateway->adapters = (struct adapter_set){.local_endpoint = local_endpoint,
                                             .problems = &gateway->problems,
                                             .random = seed,
                                             .is_enabled = true};
    local_endpoint->gateway = gateway;
}

static void set_lock(struct gateway *gateway, struct gateway_command *command)
{
    gateway->lock = command->lock;
    gateway->adapters.is_enabled = command->lock == GATEWAY_OPEN;
    seal_wipe(&gateway->key, sizeof gateway->key);
    if (command->lock == GATEWAY_KEYED)
        memcpy(&gateway->key, command->content, sizeof gateway->key);
    seal_wipe(command->content, command->size);
    gateway->problems = (struct problem_reporter){.events = gateway->problems.events};
    free(command);
}

void gateway_take_commands(struct gateway *gateway)
{
    for (struct link *link = mpsc_queue_take_all(&gateway->commands), *next; link; link = next) {
        next = link->next;
        struct gateway_command *command = (struct gateway_command *)link;
        if (command->kind == GATEWAY_SET_LOCK) {
            set_lock(gateway, command);
        } else if (command->kind == GATEWAY_CONFIGURE_ADAPTER) {
            fifo_push(&gateway->adapters.settings, link);
        } else {
            free(gateway->allowed);
            gateway->allowed = command;
            drop_log_forget(&gateway->problems.log, CAUSE_NOT_ALLOWED);
        }
    }
}

void gateway_release(struct gateway *gateway)
{
    gateway_take_commands(gateway);
    adapters_release(&gateway->adapters);
    replay_filter_release(&gateway->replays);
    free(gateway->allowed);
    seal_wipe(&gateway->key, sizeof gateway->key);
}

int gateway_message_bytes(const struct gateway *gateway)
{
    return gateway->packet_bytes - (gateway->lock == GATEWAY_OPEN ? 0 : SEAL_OVERHEAD_BYTES);
}

int gateway_safe_message_bytes(const struct gateway *gateway)
{
    return gateway_message_bytes(gateway) - max_int(gateway->packet_bytes - LEAST_MTU_BYTES, 0);
}

static size_t send_sealed(struct gateway *gateway, const struct address *to,
                          const struct message *message, struct outbox *outbox)
{
    struct seal_header header = {message_is_for_sink(message), message->to_id,
                                 .counter = gateway->sent_packets++};
    memcpy(header.session, gateway->key.session, SEAL_SESSION_BYTES);
    uint8_t *packet = outbox_begin(outbox);
    size_t size =
        wire_write(message, packet + SEAL_HEADER_BYTES, MAX_PACKET_BYTES - SEAL_OVERHEAD_BYTES);
    if (size > 0) size = seal_close(gateway->key.secret, &header, packet, size);
    outbox_end(outbox, to, size);
    return size;
}

/* An adapter does not say what it has sent, so this estimates it by our own dialect. */
static size_t likely_bytes(const struct message *message)
{

    if (message->kind == MESSAGE_DATA) return DATA_HEADER_BYTES + message->data.fragment.size;
    if (message->kind == MESSAGE_CUE) return DATA_HEADER_BYTES + message->cue.fragment.size;
    if (message->kind == MESSAGE_REPAIR) return DATA_HEADER_BYTES + message->repair.size;
    return DATA_HEADER_BYTES;
}

size_t gateway_send(struct gateway *gateway, const struct endpoint *to, struct message *message,
                    struct instant now, struct outbox *outbox)
{
    gateway_take_commands(gateway);
    if (!outbox || gateway->lock == GATEWAY_LOCKED) return 0;
    message->from_id = gateway->local_endpoint->id;
    message->to_id = to->id;
    if (gateway->lock == GATEWAY_OPEN) {
        const struct adapter_call call =
            adapter_call_of(&gateway->adapters, gateway->packet_bytes, now, outbox);
        if (adapters_write(&call, &to->address, message)) return likely_bytes(message);
        return outbox_send(outbox, to, message);
    }
    if (dialect_can_be_encrypted(to->address.dialect))
        return send_sealed(gateway, &to->address, message, outbox);
    problem_reporter_add(&gateway->problems, to,
                         "nothing is sent: only protocol aoo can carry a key", now.seconds);
    return 0;
}

bool gateway_allows(const struct gateway *gateway, const struct address *from)
{
    const size_t count = gateway->allowed ? gateway->allowed->size / sizeof(struct subnet) : 0;
    for (size_t i = 0; i < count; i++)
        if (subnet_contains((const struct subnet *)gateway->allowed->content + i, from))
            return true;
    return count == 0;
}

static bool admits(struct gateway *gateway, const struct address *from)
{
    gateway_take_commands(gateway);
    return gateway->lock != GATEWAY_LOCKED && gateway_allows(gateway, from);
}

void gateway_receive_plain(struct gateway *gateway, const struct wire_parsed *parsed,
                           const struct address *from, struct instant now, struct outbox *outbox)
{
    if (!admits(gateway, from)) return;
    if (gateway->lock == GATEWAY_KEYED) {
        problem_reporter_add_as(&gateway->problems, CAUSE_OTHER_KEY,
                                &(struct endpoint){*from, parsed->message.from_id},
                                KEY_IS_MISSING_THERE, now.seconds);
        return;
    }
    if (gateway->adapters.count > 0) {
        const struct adapter_call call =
            adapter_call_of(&gateway->adapters, gateway->packet_bytes, now, outbox);
        adapters_observe(&call, from, &parsed->message);
    }
    local_endpoint_deliver(gateway->local_endpoint, parsed, from, now, outbox);
}

enum wire_result gateway_receive_sealed(struct gateway *gateway, const struct packet *packet,
                                        const struct seal_header *header, struct instant now,
                                        struct outbox *outbox)
{
    if (!admits(gateway, &packet->address)) return WIRE_OK;
    if (packet->size > MAX_PACKET_BYTES) return WIRE_MALFORMED;
    uint8_t plain[MAX_PACKET_BYTES];
    const bool has_key = gateway->lock == GATEWAY_KEYED;
    if (!has_key || !seal_open(gateway->key.secret, packet->bytes, packet->size, plain)) {
        problem_reporter_add_as(&gateway->problems, CAUSE_OTHER_KEY,
                                &(struct endpoint){packet->address, ANY_ID},
                                has_key ? KEY_DIFFERS : KEY_IS_MISSING_HERE, now.seconds);
        return WIRE_MALFORMED;
    }
    if (!replay_filter_admit(&gateway->replays, header)) return WIRE_OK;

    struct wire_parsed parsed;
    const enum wire_result result = wire_parse(plain, packet->size - SEAL_OVERHEAD_BYTES, &parsed);
    if ((result == WIRE_OK || result == WIRE_REFUSED) &&
        local_endpoint_is_addressee(gateway->local_endpoint, &parsed.message))
        local_endpoint_deliver(gateway->local_endpoint, &parsed, &packet->address, now, outbox);
    return result;
}

enum wire_result gateway_receive_foreign(struct gateway *gateway, const struct packet *packet,
                                         struct instant now, struct outbox *outbox)
{
    if (!admits(gateway, &packet->address) || gateway->lock != GATEWAY_OPEN) return WIRE_FOREIGN;
    const struct adapter_call call =
        adapter_call_of(&gateway->adapters, gateway->packet_bytes, now, outbox);
    return adapters_read(&call, packet);
}

static double serve_once(struct local_endpoint *local_endpoint, struct instant now,
                         struct outbox *outbox)
{
    struct gateway *gateway = local_endpoint->gateway;
    gateway_take_commands(gateway);
    const struct adapter_call call =
        adapter_call_of(&gateway->adapters, gateway->packet_bytes, now, outbox);
    if (gateway->adapters.settings.first) adapters_service(&call);
    const double due = local_endpoint->service(local_endpoint, now, outbox);
    if (gateway->adapters.count == 0) return due;

    /* What an adapter delivers now is dealt with in the next round, which then comes at once. */
    gateway->adapters.has_delivered = false;
    const double adapters_due = adapters_service(&call);
    return gateway->adapters.has_delivered ? now.seconds : lesser(due, adapters_due);
}

double local_endpoint_service(struct local_endpoint *local_endpoint, struct instant now,
                              struct outbox *outbox)
{
    if (!local_endpoint->gateway) return local_endpoint->service(local_endpoint, now, outbox);
    const double due = serve_once(local_endpoint, now, outbox);
    return local_endpoint->gateway->adapters.has_delivered ? serve_once(local_endpoint, now, outbox)
                                                           : due;
}

void local_endpoint_leave(struct local_endpoint *local_endpoint, struct instant now,
                          struct outbox *outbox)
{
    struct gateway *gateway = local_endpoint->gateway;
    if (gateway) {
        const struct adapter_call call =
            adapter_call_of(&gateway->adapters, gateway->packet_bytes, now, outbox);
        adapters_leave(&call);
    }
    outbox_flush(outbox);
}
