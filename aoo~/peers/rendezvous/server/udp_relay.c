#include "peers/rendezvous/server/udp_relay.h"

#include "wire/aoo2_net/control.h"
#include "wire/aoo2_net/relay_packet.h"

#include <stdlib.h>
#include <string.h>

/* Limit our answers, since a datagram's sender may be forged to flood someone else. A host gets
 * enough for many clients behind one NAT to log in at once. */
enum { ADDRESS_BURST = 16, ADDRESS_PER_SECOND = 8, HOST_BURST = 1024, HOST_PER_SECOND = 64 };

/* Removed entries are freed at least this often, even if no packet comes. */
static const double TIDY_SECONDS = 1;

struct udp_relay_entry {
    struct link add_link, remove_link;
    struct udp_relay_entry *next;
    struct address address;
    bool is_member;
    int32_t group_id;              /* of a member */
    struct udp_relay_entry *alias; /* only the TCP side uses this */
    bool is_alias;
    struct address original; /* of an alias: the address that it stands for */
};

/* The hash of an address. With port 0 it is that of the host, which for IPv6 means its whole
 * /64. */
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
    struct udp_relay_entry *entry = draft.address.port ? malloc(sizeof *entry) : NULL;
    if (!entry) return NULL;
    *entry = draft;
    mpsc_queue_push(&relay->added, &entry->add_link);
    return entry;
}

static struct udp_relay_entry *add_with_alias(struct udp_relay *relay,
                                              const struct client_udp_addresses *addresses,
                                              struct udp_relay_entry draft)
{
    draft.address = addresses->address;
    struct udp_relay_entry *entry = add_entry(relay, draft);
    draft.address = addresses->alias;
    draft.is_alias = true;
    draft.original = addresses->address;
    if (entry) entry->alias = add_entry(relay, draft);
    return entry;
}

struct udp_relay_entry *udp_relay_add_client(struct udp_relay *relay,
                                             const struct client_udp_addresses *addresses)
{
    return add_with_alias(relay, addresses, (struct udp_relay_entry){.is_member = false});
}

struct udp_relay_entry *udp_relay_add_member(struct udp_relay *relay,
                                             const struct client_udp_addresses *addresses,
                                             int32_t group_id)
{
    return add_with_alias(relay, addresses,
                          (struct udp_relay_entry){.is_member = true, .group_id = group_id});
}

void udp_relay_remove(struct udp_relay *relay, struct udp_relay_entry *entry)
{
    if (!entry) return;
    if (entry->alias) mpsc_queue_push(&relay->removed, &entry->alias->remove_link);
    mpsc_queue_push(&relay->removed, &entry->remove_link);
}

/* Applies what the TCP side has queued. The removals are taken first, so that every entry among
 * them has also been added by the time it is removed. */
static void apply_changes(struct udp_relay *relay)
{
    struct link *removed = mpsc_queue_take_all(&relay->removed);
    for (struct link *link = mpsc_queue_take_all(&relay->added); link; link = link->next) {
        struct udp_relay_entry *entry = (struct udp_relay_entry *)link,
                               **chain = chain_of(relay, &entry->address);
        entry->next = *chain;
        *chain = entry;
    }
    while (removed) {
        struct udp_relay_entry *entry =
            (void *)((char *)removed - offsetof(struct udp_relay_entry, remove_link));
        removed = removed->next;
        struct udp_relay_entry **place = chain_of(relay, &entry->address);
        while (*place != entry) place = &(*place)->next;
        *place = entry->next;
        free(entry);
    }
}

static bool is_at(const struct udp_relay_entry *entry, const struct address *address)
{
    return !entry->is_alias && address_equal(&entry->address, address);
}

static const struct udp_relay_entry *find_member(struct udp_relay *relay,
                                                 const struct address *address, int32_t group_id)
{
    for (const struct udp_relay_entry *entry = *chain_of(relay, address); entry;
         entry = entry->next)
        if (entry->is_member && entry->group_id == group_id && is_at(entry, address)) return entry;
    return NULL;
}

static bool is_client(struct udp_relay *relay, const struct address *address)
{
    for (const struct udp_relay_entry *entry = *chain_of(relay, address); entry;
         entry = entry->next)
        if (!entry->is_member && is_at(entry, address)) return true;
    return false;
}

static void forward(struct udp_relay *relay, const struct packet *packet,
                    struct relay_packet wrapper, struct outbox *outbox)
{
    if (!atomic_load(&relay->is_relaying) || wrapper.size > MAX_PACKET_BYTES) return;
    for (const struct udp_relay_entry *from = *chain_of(relay, &packet->address); from;
         from = from->next) {
        if (!from->is_member || !address_equal(&from->address, &packet->address)) continue;
        const struct udp_relay_entry *to = find_member(relay, &wrapper.address, from->group_id);
        if (!to) continue;
        wrapper.address = from->is_alias ? from->original : from->address;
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
           (is_client(relay, to) || bucket_take(&relay->answers_by_host[slot_of(relay, to, 0)],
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
        for (struct udp_relay_entry *entry; (entry = relay->table[slot]); free(entry))
            relay->table[slot] = entry->next;
}
