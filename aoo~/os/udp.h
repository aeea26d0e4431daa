/* One UDP port, on IPv4 and, where there is IPv6, on that too. One thread waits, receives and
 * sends; any thread may wake it, or change the settings. Only udp_wait() blocks. */
#pragma once

#include "base/bounds.h"
#include "base/packet.h"
#include "os/interfaces.h"

enum udp_sharing {
    UDP_EXCLUSIVE,
    UDP_SHARED, /* with other processes, which all get what is sent to a group */
};

struct udp;

/* Port 0 takes a free one. Returns an error. Closing NULL does nothing. */
int udp_open(int port, enum udp_sharing sharing, struct udp **udp);
void udp_close(struct udp *udp);
int udp_port(const struct udp *udp);

/* Sleeps until a packet or a wake-up comes, or for these seconds, which may be INFINITY. It may
 * return early. */
void udp_wait(struct udp *udp, double seconds);

/* Ends the present wait, or else the next. Real-time safe: at most one system call. */
void udp_wake(struct udp *udp);

/* Fetches a bounded batch of what the last wait has found. False when it is time to wait again. */
bool udp_receive(struct udp *udp);

struct arrival {
    struct packet packet; /* its address has `via`, unless it was sent to a group */
    uint32_t interface;
};

/* The next packet of the batch, whose bytes last until udp_receive(). False after the last. */
bool udp_next(struct udp *udp, struct arrival *arrival);

/* In place of an error: the system's queue is full for now, and the packet is lost. */
enum { UDP_CONGESTED = -1 };

/* Sends up to OUTBOX_PACKETS, each from its `via` if this machine still has that, and those for
 * one address in order. Leaves an error for each. */
void udp_send(struct udp *udp, const struct packet *packets, int count, int errors[]);

/* These return an error. */
int udp_join(struct udp *udp, const struct address *group, uint32_t interface);
int udp_leave(struct udp *udp, const struct address *group, uint32_t interface);
int udp_set_multicast_hops(struct udp *udp, int hops);
int udp_set_dscp(struct udp *udp, int dscp);

/* NULL lets the system choose. Its address, if that is IPv4, is the one that packets come from. */
int udp_set_multicast_interface(struct udp *udp, const struct interface *interface);
