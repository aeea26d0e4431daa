#include "peers/rendezvous/server/udp_relay.h"

#include "wire/aoo2_net/control.h"
#include "wire/aoo2_net/relay_packet.h"

#include <stdlib.h>
#include <string.h>

/* The sender of a datagram may be forged, so answers must be too few to flood anyone. A host gets
 * enough for a crowd behind one NAT to log in at once. */
enum { ADDRESS_BURST = 16, ADDRESS_PER_SECOND = 8, HOST_BURST = 1024, HOST_PER_SECOND = 64 };

static const double TIDY_SECONDS = 1;

struct udp_relay_entry {
    struct link add_link, remove_link;
    struct udp_relay_entry *next;
    struct address address;
    int32_t group_id;
    struct udp_relay_entry *alias; /* the TCP side's to use */
    struct address original;       /* of an alias; else its port is 0 */
};

/* With port 0 it is the slot of a host, which in IPv6 has a whole /64. */
static size_t slot_of(const struct udp_relay *relay, const struct address *address, uint16_t port)
{
    uint64_t halves[2];
    memcpy(halves, address->ip, sizeof halves);
    uint64_t state = relay->seed ^ halves[0];
    state = random_next(&state) ^ (port || address_is_ipv4(address) ? halves[1] : 0);
    state = random_next(&state) ^ port;
    return random_next(&state) % UDP_RELAY_SLOTS;
}

static struct udp_relay_entry **chain_of(struct udp_relay *relay, const struct address *address)
{
    return &relay->table[slot_of(relay, address, address->port)];
}

static struct udp_relay_entry *add_entry(struct udp_relay *relay, struct udp_relay_entry draft)
{
    struct udp_relay_entry *relay_entry = draft.address.port ? malloc(sizeof *relay_entry) : NULL;
    if (!relay_entry) return NULL;
    *relay_entry = draft;
    mpsc_queue_push(&relay->added, &relay_entry->add_link);
    return relay_entry;
}

struct udp_relay_entry *udp_relay_add(struct udp_relay *relay,
                                      const struct client_udp_addresses *udp_addresses,
                                      int32_t group_id)
{
    struct udp_relay_entry *relay_entry = add_entry(
        relay, (struct udp_relay_entry){.address = udp_addresses->address, .group_id = group_id});
    if (relay_entry)
        relay_entry->alias =
            add_entry(relay, (struct udp_relay_entry){.address = udp_addresses->alias,
                                                      .group_id = group_id,
                                                      .original = udp_addresses->address});
    return relay_entry;
}

void udp_relay_remove(struct udp_relay *relay, struct udp_relay_entry *relay_entry)
{
    if (!relay_entry) return;
    if (relay_entry->alias) mpsc_queue_push(&relay->removed, &relay_entry->alias->remove_link);
    mpsc_queue_push(&relay->removed, &relay_entry->remove_link);
}

/* The unplugged are taken first, so that each of them has been plugged by the time it goes. */
static void apply_changes(struct udp_relay *relay)
{
    struct link *removed = mpsc_queue_take_all(&relay->removed);
    for (struct link *link = mpsc_queue_take_all(&relay->added); link; link = link->next) {
        struct udp_relay_entry *relay_entry = (struct udp_relay_entry *)link,
                               **chain = chain_of(relay, &relay_entry->address);
        relay_entry->next = *chain;
        *chain = relay_entry;
    }
    while (removed) {
        struct udp_relay_entry *relay_entry =
            (void *)((char *)removed - offsetof(struct udp_relay_entry, remove_link));
        removed = removed->next;
        struct udp_relay_entry **place = chain_of(relay, &relay_entry->address);
        while (*place != relay_entry) place = &(*place)->next;
        *place = relay_entry->next;
        free(relay_entry);
    }
}

static const struct udp_relay_entry *find(struct udp_relay *relay, const struct address *address,
                                          int32_t group_id)
{
    const struct udp_relay_entry *relay_entry = *chain_of(relay, address);
    while (relay_entry && (relay_entry->group_id != group_id || relay_entry->original.port ||
                           !address_equal(&relay_entry->address, address)))
        relay_entry = relay_entry->next;
    return relay_entry;
}

static void forward(struct udp_relay *relay, const struct packet *packet,
                    struct relay_packet wrapper, struct outbox *outbox)
{
    if (!atomic_load(&relay->is_relaying) || wrapper.size > MAX_PACKET_BYTES) return;
    for (const struct udp_relay_entry *from = *chain_of(relay, &packet->address); from;
         from = from->next) {
        if (from->group_id == NO_GROUP || !address_equal(&from->address, &packet->address))
            continue;
        const struct udp_relay_entry *to = find(relay, &wrapper.address, from->group_id);
        if (!to) continue;
        wrapper.address = from->original.port ? from->original : from->address;
        outbox_end(outbox, &to->address,
                   relay_packet_write(&wrapper, packet->bytes + wrapper.offset,
                                      outbox_begin(outbox), MAX_PACKET_BYTES + MAX_WRAPPER_BYTES));
        return;
    }
}

static bool may_answer(struct udp_relay *relay, const struct address *to, double now_seconds)
{
    return bucket_take(&relay->answers_by_address[slot_of(relay, to, to->port)], now_seconds,
                       ADDRESS_PER_SECOND, ADDRESS_BURST) &&
           (find(relay, to, NO_GROUP) || bucket_take(&relay->answers_by_host[slot_of(relay, to, 0)],
                                                     now_seconds, HOST_PER_SECOND, HOST_BURST));
}

static bool answer(struct udp_relay *relay, const struct packet *packet, double now_seconds,
                   struct outbox *outbox)
{
    struct control request;
    if (!control_parse(packet->bytes, packet->size, &request) || !request.is_for_server ||
        (request.verb != CONTROL_QUERY && request.verb != CONTROL_PING))
        return false;
    if (!may_answer(relay, &packet->address, now_seconds)) return true;
    struct address to = packet->address;
    to.is_tentative = true;
    to.peer = NULL;
    const struct control reply = {request.verb == CONTROL_PING ? CONTROL_PONG : CONTROL_QUERY,
                                  .candidates = {1, {to}}};
    outbox_end(outbox, &to, control_write(&reply, outbox_begin(outbox), MAX_PACKET_BYTES));
    return true;
}

static bool receive(struct packet_hook *hook, const struct packet *packet, struct instant now,
                    struct outbox *outbox)
{
    struct udp_relay *relay = (struct udp_relay *)hook;
    apply_changes(relay);
    struct relay_packet wrapper;
    if (!relay_packet_parse(packet->bytes, packet->size, &wrapper))
        return answer(relay, packet, now.seconds, outbox);
    forward(relay, packet, wrapper, outbox);
    return true;
}

static double service(struct packet_hook *hook, struct instant now, struct outbox *outbox)
{
    (void)outbox;
    apply_changes((struct udp_relay *)hook);
    return now.seconds + TIDY_SECONDS;
}

void udp_relay_init(struct udp_relay *relay, uint64_t seed)
{
    relay->hook = (struct packet_hook){.receive = receive, .service = service};
    relay->seed = seed;
}

void udp_relay_release(struct udp_relay *relay)
{
    apply_changes(relay);
    for (int slot = 0; slot < UDP_RELAY_SLOTS; slot++)
        for (struct udp_relay_entry *relay_entry; (relay_entry = relay->table[slot]);
             free(relay_entry))
            relay->table[slot] = relay_entry->next;
}
