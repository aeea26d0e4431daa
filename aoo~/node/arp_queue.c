#include "node/arp_queue.h"

#include "base/address_text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    LONG_QUEUE_BYTES = 32 << 10,  /* a small part of Linux's default send buffer of 208 KiB */
    PACKET_OVERHEAD_BYTES = 1100, /* about what Linux charges beyond the payload */
    MAX_HELD_BYTES = 256 << 10,   /* for one host */
};

/* A queue that has not been seen empty for this long is looked into, however short it is. */
static const double STUCK_SECONDS = 0.2;

/* Packets are held this long, so that a host that is there loses none while ARP finds it. The
 * system's events do not wake the port's thread, so it polls them meanwhile. */
static const double HOLD_SECONDS = 0.25, HOLD_POLL_SECONDS = 1e-3;

/* An unresolved host is probed at the rate at which Linux repeats ARP requests. */
static const double PROBE_SECONDS = 1;

/* A host is reported as absent after this long. ARP has asked twice by then. */
static const double ABSENT_SECONDS = 1.5;

/* A host that nothing was sent to for this long gives up its slot in a full table. It is also the
 * pause between tries to open the routing socket. */
static const double IDLE_SECONDS = 30;

struct held_packet {
    struct link link;
    struct packet packet;
    uint8_t bytes[];
};

static void end_holding(struct arp_queue *queue, struct arp_host *host, bool sends)
{
    if (host->held_bytes == 0) return;
    for (struct link *link; (link = fifo_pop(&host->held)); free(link))
        if (sends) udp_send(queue->udp, &((struct held_packet *)link)->packet, 1, &(int){0});
    host->held_bytes = 0;
    queue->holding_count--;
}

static void hold(struct arp_queue *queue, struct arp_host *host, const struct packet *packet)
{
    const size_t size = sizeof(struct held_packet) + packet->size;
    struct held_packet *held = host->held_bytes + size <= MAX_HELD_BYTES ? malloc(size) : NULL;
    if (!held) return;
    held->packet = *packet;
    held->packet.bytes = memcpy(held->bytes, packet->bytes, packet->size);
    fifo_push(&host->held, &held->link);
    queue->holding_count += host->held_bytes == 0;
    host->held_bytes += size;
}

static void set_state(struct arp_queue *queue, struct arp_host *host, enum neighbour_state state)
{
    if (state == host->state) return;
    queue->unresolved_count +=
        (state == NEIGHBOUR_UNRESOLVED) - (host->state == NEIGHBOUR_UNRESOLVED);
    host->state = state;
    host->unresolved_since = INFINITY; /* it counts from the first packet that has to wait */
    end_holding(queue, host, state == NEIGHBOUR_RESOLVED);
}

static void apply_event(struct arp_queue *queue, struct arp_host *host, enum neighbour_event event,
                        const struct address *hop)
{
    const bool is_about_hop = event == NEIGHBOURS_HOP_FOUND || event == NEIGHBOURS_HOP_LOST;
    if (is_about_hop && !(host->has_hop && address_has_ip_of(&host->hop, hop))) return;
    host->check_at = -INFINITY;
    if (is_about_hop)
        set_state(queue, host,
                  event == NEIGHBOURS_HOP_FOUND ? NEIGHBOUR_RESOLVED : NEIGHBOUR_UNRESOLVED);
    if (event == NEIGHBOURS_EVENTS_MISSED) host->has_hop = false;
}

static void take_events(struct arp_queue *queue)
{
    struct address hop;
    for (enum neighbour_event event; (event = neighbours_take_event(queue->neighbours, &hop));)
        for (int slot = 0; slot < queue->table.end; slot++)
            if (queue->table.is_used[slot]) apply_event(queue, &queue->hosts[slot], event, &hop);
}

static enum neighbour_state look_up(struct arp_queue *queue, struct arp_host *host,
                                    const struct address *to)
{
    const struct address before = host->hop;
    const bool had_hop = host->has_hop;
    host->has_hop = neighbours_next_hop(queue->neighbours, to, &host->hop);
    if (!host->has_hop) return NEIGHBOUR_RESOLVED; /* sending it tells what is wrong, if anything */
    const bool is_followed = had_hop && address_has_ip_of(&before, &host->hop);
    enum neighbour_state state =
        is_followed ? host->state : neighbours_state(queue->neighbours, &host->hop);
    if (state == NEIGHBOUR_RESOLVED || !neighbours_probe(to)) return NEIGHBOUR_RESOLVED;
    if (state == NEIGHBOUR_UNKNOWN) state = neighbours_state(queue->neighbours, &host->hop);
    if (state == NEIGHBOUR_UNKNOWN)
        host->has_hop = false; /* a link without ARP, such as a tunnel */
    return state == NEIGHBOUR_UNRESOLVED ? state : NEIGHBOUR_RESOLVED;
}

static void forget_idle(struct arp_queue *queue, double now)
{
    for (int slot = 0; slot < queue->table.end; slot++) {
        if (!queue->table.is_used[slot] || now < queue->hosts[slot].sent_at + IDLE_SECONDS)
            continue;
        set_state(queue, &queue->hosts[slot], NEIGHBOUR_UNKNOWN);
        address_table_remove(&queue->table, slot);
    }
}

/* NULL for a host that is not followed. */
static struct arp_host *find_host(struct arp_queue *queue, const struct address *to, bool adds,
                                  double now)
{
    struct address key = *to;
    key.port = 0;
    int slot = address_table_find(&queue->table, &key);
    if (slot != NO_SLOT) return &queue->hosts[slot];
    if (!adds) return NULL;
    if (!queue->neighbours && now >= queue->next_open_at) {
        queue->next_open_at = now + IDLE_SECONDS;
        queue->neighbours = neighbours_open();
    }
    if (!queue->neighbours) return NULL;
    if (queue->table.count == ADDRESS_TABLE_SLOTS) forget_idle(queue, now);
    slot = address_table_add(&queue->table, &key);
    if (slot == NO_SLOT) return NULL;
    queue->hosts[slot] = (struct arp_host){.check_at = -INFINITY};
    return &queue->hosts[slot];
}

/* Returns 0 if the packet is to be sent now, or else the error to give for it. */
static int admit(struct arp_queue *queue, struct arp_host *host, const struct packet *packet,
                 double now)
{
    host->sent_at = now;
    if (now >= host->check_at) {
        set_state(queue, host, look_up(queue, host, &packet->address));
        host->check_at = host->state == NEIGHBOUR_RESOLVED ? INFINITY : now + PROBE_SECONDS;
    }
    if (host->state == NEIGHBOUR_RESOLVED) return 0;
    host->unresolved_since = fmin(host->unresolved_since, now);
    if (now < host->unresolved_since + HOLD_SECONDS) hold(queue, host, packet);
    return now < host->unresolved_since + ABSENT_SECONDS ? ARP_PENDING : UDP_HOST_ABSENT;
}

static bool needs_arp(const struct address *to)
{
    return !to->is_group && !address_is_loopback(to);
}

void arp_queue_send(struct arp_queue *queue, const struct packet *packets, int count, int errors[],
                    double now_seconds)
{
    int first = 0;
    while (first < count && !needs_arp(&packets[first].address)) first++;
    if (first == count) {
        udp_send(queue->udp, packets, count, errors);
        return;
    }
    size_t queued_bytes = udp_unsent_bytes(queue->udp);
    if (queued_bytes == 0) queue->empty_at = now_seconds;
    const bool is_stuck = now_seconds > queue->empty_at + STUCK_SECONDS;
    if (queue->neighbours) take_events(queue);

    struct packet passed[OUTBOX_PACKETS];
    int passed_count = 0;
    for (int i = 0; i < count; i++) {
        struct arp_host *host = NULL;
        if (needs_arp(&packets[i].address)) {
            queued_bytes += packets[i].size + PACKET_OVERHEAD_BYTES;
            host = find_host(queue, &packets[i].address,
                             is_stuck || queued_bytes > LONG_QUEUE_BYTES, now_seconds);
        }
        errors[i] = host ? admit(queue, host, &packets[i], now_seconds) : 0;
        if (!errors[i]) passed[passed_count++] = packets[i];
    }
    if (passed_count == 0) return;
    int outcomes[OUTBOX_PACKETS];
    udp_send(queue->udp, passed, passed_count, outcomes);
    for (int i = 0, next = 0; i < count; i++)
        if (!errors[i]) errors[i] = outcomes[next++];
}

double arp_queue_service(struct arp_queue *queue, double now_seconds)
{
    if (queue->holding_count == 0) return INFINITY;
    take_events(queue);
    for (struct arp_host *host = queue->hosts; host < queue->hosts + queue->table.end; host++)
        if (now_seconds >= host->unresolved_since + HOLD_SECONDS) end_holding(queue, host, false);
    return now_seconds + HOLD_POLL_SECONDS;
}

void arp_queue_destroy(struct arp_queue *queue)
{
    for (int slot = 0; slot < queue->table.end; slot++)
        end_holding(queue, &queue->hosts[slot], false);
    neighbours_close(queue->neighbours);
}
