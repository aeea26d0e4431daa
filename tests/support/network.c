#include "base/numbers.h"
#include "support/check.h"
#include "support/world.h"
#include "wire/wire.h"

static const double DRAIN_SECONDS = 20e-6; /* for each packet of a backlog */
enum { HEADER_BYTES = 28 };

struct flight {
    double arrives_at;
    uint64_t serial;
    struct host *to;
    struct address destination;
    struct packet packet; /* with the address that it comes from */
};

static bool lands_before(const struct flight *a, const struct flight *b)
{
    return a->arrives_at != b->arrives_at ? a->arrives_at < b->arrives_at : a->serial < b->serial;
}

static void push(struct network *network, struct flight *flight)
{
    if (network->count == network->capacity) {
        network->capacity = 2 * network->capacity + 64;
        network->flights =
            must_realloc(network->flights, (size_t)network->capacity * sizeof(void *));
    }
    int i = network->count++;
    for (; i > 0 && lands_before(flight, network->flights[(i - 1) / 2]); i = (i - 1) / 2)
        network->flights[i] = network->flights[(i - 1) / 2];
    network->flights[i] = flight;
}

static struct flight *pop(struct network *network)
{
    struct flight **heap = network->flights, *first = heap[0], *last = heap[--network->count];
    int i = 0;
    for (int child; (child = 2 * i + 1) < network->count; i = child) {
        if (child + 1 < network->count && lands_before(heap[child + 1], heap[child])) child++;
        if (lands_before(last, heap[child])) break;
        heap[i] = heap[child];
    }
    heap[i] = last;
    return first;
}

struct route *route_between(const struct host *from, const struct host *to)
{
    return &from->world->routes[from->index][to->index];
}

struct second_link *network_add_link(struct host *from, struct host *to,
                                     struct conditions conditions)
{
    struct network *network = &from->world->network;
    assert_true(network->link_count < MAX_SECOND_LINKS);
    struct second_link *link = &network->links[network->link_count++];
    *link = (struct second_link){{from, to},
                                 {from->address, to->address},
                                 {{.conditions = conditions}, {.conditions = conditions}}};
    link->addresses[0].ip[14] = link->addresses[1].ip[14] = (uint8_t)network->link_count;
    return link;
}

/* How a packet gets to one host. */
struct hop {
    struct route *route;
    struct host *to;
    struct address from; /* as that host sees it */
};

long route_packets(const struct route *route)
{
    long count = 0;
    for (int kind = 0; kind < MESSAGE_KIND_SLOTS; kind++) count += route->sent[kind];
    return count;
}

/* Bursts follow Gilbert's model of two states. */
static bool is_lost(struct world *world, struct route *route)
{
    const double loss = route->conditions.loss, burst = route->conditions.burst_packets;
    if (loss <= 0 || loss >= 1) return loss >= 1;
    const double chance = burst < 1            ? loss
                          : route->is_in_burst ? 1 - 1 / burst
                                               : loss / burst / (1 - loss);
    return route->is_in_burst = world_random(world, 0, 1) < chance;
}

/* When the packet has passed the bottleneck; INFINITY if the queue is full. */
static double departure(struct route *route, size_t size, double now)
{
    const struct conditions *conditions = &route->conditions;
    const bool is_backlog = now < greater(conditions->stalled_until, route->free_at);
    now = greater(now, conditions->stalled_until);
    if (conditions->kbits <= 0 && !is_backlog) return now;
    if (conditions->kbits <= 0)
        return route->free_at = greater(route->free_at, now) + DRAIN_SECONDS;
    const double queue_ms = conditions->queue_ms > 0 ? conditions->queue_ms : 50;
    if (route->free_at > now + queue_ms / 1e3) return INFINITY;
    return route->free_at = greater(route->free_at, now) +
                            (double)(size + HEADER_BYTES) / 125 / conditions->kbits;
}

static void launch(const struct sending *sending, struct hop hop, double departs_at)
{
    struct world *world = hop.to->world;
    struct route *route = hop.route;
    const struct conditions *conditions = &route->conditions;
    double arrives_at =
        departs_at + (conditions->delay_ms + world_random(world, 0, conditions->jitter_ms)) / 1e3;
    if (conditions->keeps_order) arrives_at = greater(arrives_at, route->last_arrival);
    route->last_arrival = arrives_at;

    const struct packet *packet = sending->packet;
    struct flight *flight = must_realloc(NULL, sizeof *flight + packet->size);
    *flight = (struct flight){
        arrives_at,
        world->network.serial++,
        hop.to,
        packet->address,
        {hop.from, packet->size, memcpy(flight + 1, packet->bytes, packet->size)},
    };
    push(&world->network, flight);
}

static void send_over_route(const struct sending *sending, struct hop hop, bool passes)
{
    struct world *world = hop.to->world;
    struct route *route = hop.route;
    const int kind = sending->message ? (int)sending->message->kind : MESSAGE_KIND_SLOTS - 1;
    route->sent[kind]++;
    route->sent_bytes += (double)sending->packet->size;
    const int mtu = route->conditions.mtu;
    const bool fits = mtu == 0 || (int)sending->packet->size + HEADER_BYTES <= mtu;
    const bool leaves = passes && fits && !route->conditions.is_down && !is_lost(world, route);
    const double departs_at =
        leaves ? departure(route, sending->packet->size, world->now) : INFINITY;
    if (isinf(departs_at)) {
        route->lost[kind]++;
        return;
    }
    launch(sending, hop, departs_at);
    if (route->conditions.duplicates > 0 &&
        world_random(world, 0, 1) < route->conditions.duplicates)
        launch(sending, hop, departs_at);
}

static bool listens_at(const struct host *host, const struct address *address)
{
    return address_equal(address, &host->address) || address_equal(address, &host->group);
}

/* Returns false if the packet takes no second link. */
static bool find_second_hop(struct host *from, const struct address *to, struct hop *hop)
{
    struct network *network = &from->world->network;
    for (int i = 0; i < 2 * network->link_count; i++) {
        struct second_link *link = &network->links[i / 2];
        const int near = i % 2, far = 1 - near;
        if (link->hosts[near] != from || !address_equal(to, &link->addresses[far])) continue;
        const bool is_shared = address_equal(to, &link->hosts[far]->address);
        if (is_shared && memcmp(to->via, link->addresses[near].ip, IP_BYTES) != 0) continue;
        *hop = (struct hop){&link->routes[near], link->hosts[far], link->addresses[near]};
        memcpy(hop->from.via, to->ip, IP_BYTES);
        return true;
    }
    return false;
}

void network_send(struct host *from, const struct packet *packet)
{
    struct world *world = from->world;
    struct wire_parsed parsed;
    const bool parses = wire_parse(packet->bytes, packet->size, &parsed) == WIRE_OK;
    const struct sending sending = {world->now, from, packet, parses ? &parsed.message : NULL};
    const bool passes =
        !world->network.hook || world->network.hook(world->network.context, &sending);
    struct hop second;
    if (find_second_hop(from, &packet->address, &second)) {
        send_over_route(&sending, second, passes);
        return;
    }
    for (int i = 0; i < world->host_count; i++) {
        struct host *to = world->hosts[i];
        if (listens_at(to, &packet->address))
            send_over_route(&sending, (struct hop){route_between(from, to), to, from->address},
                            passes);
    }
}

void network_send_message(struct host *from, const struct endpoint *to, struct message message)
{
    uint8_t bytes[MAX_PACKET_BYTES];
    message.to_id = to->id;
    const size_t size = wire_write(&message, bytes, sizeof bytes);
    assert_true(size > 0);
    network_send(from, &(struct packet){to->address, size, bytes});
}

double network_next_arrival(const struct network *network)
{
    return network->count > 0 ? network->flights[0]->arrives_at : INFINITY;
}

void network_deliver_next(struct world *world)
{
    struct flight *flight = pop(&world->network);
    struct host *host = flight->to;
    if (world->now < host->network_held_until) {
        flight->arrives_at = host->network_held_until;
        push(&world->network, flight);
        return;
    }
    const bool is_its =
        address_has_via(&flight->packet.address) || listens_at(host, &flight->destination);
    if (world->now >= host->asleep_until && is_its) {
        demux_receive(&host->demux, &flight->packet, host_now(host), &host->outbox);
        host->service_at = world->now;
    }
    free(flight);
}

void network_release(struct network *network)
{
    while (network->count > 0) free(pop(network));
    free(network->flights);
}
