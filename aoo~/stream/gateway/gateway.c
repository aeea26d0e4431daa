#include "stream/gateway/gateway.h"

#include "base/numbers.h"
#include "stream/gateway/interpreters.h"

#include <stdlib.h>
#include <string.h>

static const char KEY_DIFFERS[] = "packets dropped: they were sent with another key";
static const char KEY_IS_MISSING_THERE[] = "packets dropped: they were sent without our key";
static const char KEY_IS_MISSING_HERE[] = "packets dropped: they are encrypted, and we have no key";

void gateway_init(struct gateway *gateway, struct member *member, struct handoff *events,
                  uint64_t seed)
{
    gateway->member = member;
    gateway->complaints.events = events;
    gateway->packet_bytes = DEFAULT_PACKET_BYTES;
    gateway->random = seed;
    member->gateway = gateway;
}

void gateway_release(struct gateway *gateway)
{
    gateway_take_orders(gateway);
    interpreters_release(gateway);
    replay_filter_release(&gateway->replays);
    fifo_free_all(&gateway->instructions);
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

static size_t likely_bytes(const struct message *message)
{
    const size_t typical_header_bytes = 64;
    if (message->kind == MESSAGE_DATA) return typical_header_bytes + message->data.fragment.size;
    if (message->kind == MESSAGE_CUE) return typical_header_bytes + message->cue.fragment.size;
    if (message->kind == MESSAGE_REPAIR) return typical_header_bytes + message->repair.size;
    return typical_header_bytes;
}

size_t gateway_send(struct gateway *gateway, const struct endpoint *to, struct message *message,
                    struct instant now, struct outbox *outbox)
{
    gateway_take_orders(gateway);
    if (!outbox || gateway->lock == GATEWAY_LOCKED) return 0;
    message->from_id = gateway->member->id;
    message->to_id = to->id;
    const enum dialect_id dialect = to->address.dialect;
    if (gateway->lock == GATEWAY_OPEN) {
        const struct mandate mandate = mandate_of(gateway, now, outbox);
        if (interpreters_write(&mandate, &to->address, message)) return likely_bytes(message);
        return outbox_send(outbox, to, message);
    }
    if (dialect == DIALECT_AOO || dialect == DIALECT_AUTO)
        return send_sealed(gateway, &to->address, message, outbox);
    complaints_add(&gateway->complaints, to, "nothing is sent: only protocol aoo can carry a key",
                   now.seconds);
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
    gateway_take_orders(gateway);
    return gateway->lock != GATEWAY_LOCKED && gateway_allows(gateway, from);
}

void gateway_receive_plain(struct gateway *gateway, const struct wire_parsed *parsed,
                           const struct address *from, struct instant now, struct outbox *outbox)
{
    if (!admits(gateway, from)) return;
    if (gateway->lock == GATEWAY_KEYED) {
        complaints_add_as(&gateway->complaints, CAUSE_OTHER_KEY,
                          &(struct endpoint){*from, parsed->message.from_id}, KEY_IS_MISSING_THERE,
                          now.seconds);
        return;
    }
    if (gateway->interpreter_count > 0) {
        const struct mandate mandate = mandate_of(gateway, now, outbox);
        interpreters_overhear(&mandate, from, &parsed->message);
    }
    member_deliver(gateway->member, parsed, from, now, outbox);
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
        complaints_add_as(&gateway->complaints, CAUSE_OTHER_KEY,
                          &(struct endpoint){packet->address, ANY_ID},
                          has_key ? KEY_DIFFERS : KEY_IS_MISSING_HERE, now.seconds);
        return WIRE_MALFORMED;
    }
    if (!replay_filter_admit(&gateway->replays, header)) return WIRE_OK;

    struct wire_parsed parsed;
    const enum wire_result result = wire_parse(plain, packet->size - SEAL_OVERHEAD_BYTES, &parsed);
    if ((result == WIRE_OK || result == WIRE_REFUSED) &&
        member_is_addressee(gateway->member, &parsed.message))
        member_deliver(gateway->member, &parsed, &packet->address, now, outbox);
    return result;
}

enum wire_result gateway_receive_foreign(struct gateway *gateway, const struct packet *packet,
                                         struct instant now, struct outbox *outbox)
{
    if (!admits(gateway, &packet->address) || gateway->lock != GATEWAY_OPEN) return WIRE_FOREIGN;
    const struct mandate mandate = mandate_of(gateway, now, outbox);
    return interpreters_read(&mandate, packet);
}

static double serve_once(struct member *member, struct instant now, struct outbox *outbox)
{
    struct gateway *gateway = member->gateway;
    gateway_take_orders(gateway);
    const struct mandate mandate = mandate_of(gateway, now, outbox);
    if (gateway->instructions.first) interpreters_service(&mandate);
    const double due = member->service(member, now, outbox);
    if (gateway->interpreter_count == 0) return due;

    /* What an interpreter hands in now is for the next round, which then comes at once. */
    gateway->has_handed_in = false;
    const double interpreters_due = interpreters_service(&mandate);
    return gateway->has_handed_in ? now.seconds : lesser(due, interpreters_due);
}

double member_service(struct member *member, struct instant now, struct outbox *outbox)
{
    if (!member->gateway) return member->service(member, now, outbox);
    const double due = serve_once(member, now, outbox);
    return member->gateway->has_handed_in ? serve_once(member, now, outbox) : due;
}
