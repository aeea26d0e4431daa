/* Keeps the packets for absent hosts out of a port's socket. Linux charges a socket for each packet
 * that waits for ARP, so two absent hosts would fill it, and silence all others.
 *
 * While the socket's queue is short and keeps emptying, packets just pass. Otherwise each host's
 * next hop is looked up once, and followed by the system's events from then on. Packets for one
 * that is unresolved wait here for a moment, and after that are dropped. Whatever is in doubt is
 * sent. For the port's thread. */
#pragma once

#include "base/fifo.h"
#include "node/address_table.h"
#include "os/neighbours.h"
#include "os/udp.h"

/* In place of an error: the packet waits or is dropped, and it is too early to say more. */
enum { ARP_PENDING = -100 };

/* Begins as all zeros, but for `udp`. */
struct arp_queue {
    struct udp *udp;
    struct neighbours *neighbours; /* from the first time that the socket's queue is long */
    double empty_at, opened_at;
    int unresolved_count, holding_count;
    struct address_table table;
    struct arp_host {
        enum neighbour_state state;
        struct address hop; /* with scope 0 for none */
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
