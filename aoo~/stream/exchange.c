#include "stream/exchange.h"

#include "stream/gateway/drop_watch.h"
#include "stream/gateway/gateway.h"

#include <math.h>

bool exchange_add(struct exchange *exchange, struct member *member)
{
    struct member **place = &exchange->members;
    for (; *place; place = &(*place)->next)
        if ((*place)->role == member->role && (*place)->id == member->id) return false;
    member->next = NULL;
    *place = member;
    return true;
}

void exchange_remove(struct exchange *exchange, struct member *member)
{
    struct member **place = &exchange->members;
    while (*place && *place != member) place = &(*place)->next;
    if (*place) *place = member->next;
}

void exchange_add_guest(struct exchange *exchange, struct guest *guest)
{
    guest->exchange = exchange;
    guest->next = exchange->guests;
    exchange->guests = guest;
}

void exchange_remove_guest(struct exchange *exchange, struct guest *guest)
{
    struct guest **place = &exchange->guests;
    while (*place && *place != guest) place = &(*place)->next;
    if (*place) *place = guest->next;
}

static void receive_plain(struct exchange *exchange, const struct wire_parsed *parsed,
                          const struct address *from, struct instant now, struct outbox *outbox)
{
    for (struct member *member = exchange->members; member; member = member->next) {
        if (!member_is_addressee(member, &parsed->message)) continue;
        if (member->gateway)
            gateway_receive_plain(member->gateway, parsed, from, now, outbox);
        else
            member_deliver(member, parsed, from, now, outbox);
    }
}

static bool is_named_by(const struct member *member, const struct seal_header *header)
{
    return member->role == (header->is_for_sink ? ROLE_SINK : ROLE_SOURCE) &&
           (header->to_id == member->id || header->to_id == ANY_ID);
}

/* Returns whether any member could make sense of it. */
static bool receive_other(struct exchange *exchange, const struct packet *packet,
                          struct instant now, struct outbox *outbox)
{
    struct seal_header header;
    const bool is_sealed = seal_read_header(packet->bytes, packet->size, &header);
    bool is_understood = false;
    for (struct member *member = exchange->members; member; member = member->next) {
        if (!member->gateway || (is_sealed && !is_named_by(member, &header))) continue;
        const enum wire_result result =
            is_sealed ? gateway_receive_sealed(member->gateway, packet, &header, now, outbox)
                      : gateway_receive_foreign(member->gateway, packet, now, outbox);
        is_understood |= result == WIRE_OK || result == WIRE_REFUSED;
    }
    return is_understood;
}

/* Returns whether any has taken it. */
static bool offer_to_guests(struct exchange *exchange, const struct packet *packet,
                            struct instant now, struct outbox *outbox)
{
    for (struct guest *guest = exchange->guests; guest; guest = guest->next)
        if (guest->receive && guest->receive(guest, packet, now, outbox)) return true;
    return false;
}

/* Returns whether any member or guest could make sense of it. */
static bool offer(struct exchange *exchange, const struct packet *packet, struct instant now,
                  struct outbox *outbox)
{
    struct wire_parsed parsed;
    const enum wire_result result = wire_parse(packet->bytes, packet->size, &parsed);
    if (result == WIRE_OK || result == WIRE_REFUSED) {
        receive_plain(exchange, &parsed, &packet->address, now, outbox);
        drop_watch(exchange->members, &packet->address, destination_of_message(&parsed.message),
                   true, now.seconds);
        return true;
    }
    const bool is_taken = result != WIRE_MALFORMED && receive_other(exchange, packet, now, outbox);
    if (!is_taken && offer_to_guests(exchange, packet, now, outbox)) return true;
    drop_watch(exchange->members, &packet->address,
               destination_of_packet(packet->bytes, packet->size), is_taken, now.seconds);
    return is_taken;
}

void exchange_receive(struct exchange *exchange, const struct packet *packet, struct instant now,
                      struct outbox *outbox)
{
    outbox->guests = exchange->guests;
    struct packet rest = *packet;
    for (struct guest *guest = exchange->guests; guest; guest = guest->next)
        if (guest->intercept && guest->intercept(guest, &rest, now, outbox)) return;
    if (offer(exchange, &rest, now, outbox)) return;
    atomic_fetch_add_explicit(&exchange->malformed_packets, 1, memory_order_relaxed);
}

double exchange_service(struct exchange *exchange, struct instant now, struct outbox *outbox)
{
    outbox->guests = exchange->guests;
    double due = INFINITY;
    for (struct member *member = exchange->members; member; member = member->next)
        due = fmin(due, member_service(member, now, outbox));
    for (struct guest *guest = exchange->guests; guest; guest = guest->next)
        if (guest->service) due = fmin(due, guest->service(guest, now, outbox));
    outbox_flush(outbox);
    return due;
}
