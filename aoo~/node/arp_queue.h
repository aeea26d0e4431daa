/* Keeps the packets for absent hosts out of a port's socket. Linux charges a socket's send buffer
 * for each packet that waits for ARP, so two absent hosts would fill it, and block the packets for
 * all others. All that a node sends passes through here, on the port's thread.
 *
 * While the socket's queue is short and keeps emptying, packets just pass. Otherwise the next hop
 * of each host is looked up once, and tracked by the system's events from then on. Packets for a
 * host whose next hop is unresolved are held here for a moment, and dropped after that. When in
 * doubt, a packet is sent. */
#pragma once

#include "base/fifo.h"
#include "node/address_table.h"
#include "os/neighbours.h"
#include "os/udp.h"

/* Given in place of an error for a packet that is held or dropped, while it is too early to call
 * its host absent. */
enum { ARP_PENDING = -100 };

/* Begins as all zeros, but for `udp`. */
struct arp_queue {
    struct udp *udp;
    struct neighbours *neighbours; /* from the first time that the socket's queue is long */
    double empty_at;               /* when the socket's queue was last seen empty */
    double next_open_at;           /* the earliest next try to open `neighbours` */
    int unresolved_count, holding_count;
    struct address_table table;
    struct arp_host {
        enum neighbour_state state;
        bool has_hop;
        struct address hop;
        double sent_at, unresolved_since, check_at;
        struct fifo held;
        size_t held_bytes;
    } hosts[ADDRESS_TABLE_SLOTS];
};

void arp_queue_destroy(struct arp_queue *queue);

/* As udp_send(). A host that has long been unresolved gives UDP_HOST_ABSENT. */
void arp_queue_send(struct arp_queue *queue, const struct packet *packets, int count, int errors[],
                    double now_seconds);

/* Sends what has waited, if it can go now. Returns when to call again, or INFINITY. */
double arp_queue_service(struct arp_queue *queue, double now_seconds);
