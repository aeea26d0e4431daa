/* The sockets of one UDP port, on IPv4 and, where there is IPv6, on that too. One thread waits,
 * receives and sends. Any thread may wake it, and one thread at a time may change the settings.
 * Only udp_wait() blocks. */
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

/* Opens a free port for sending and for unicast, but receives multicast on `group_port`, which
 * other programs may have open too. */
int udp_open_for_groups(int group_port, struct udp **udp);

/* Its own port, unless it was opened for groups. */
int udp_group_port(const struct udp *udp);

/* Sleeps until a packet or a wake-up comes, or for these seconds, which may be INFINITY. It may
 * return early. */
void udp_wait(struct udp *udp, double seconds);

/* Ends the present wait, or else the next. Real-time safe: at most one system call. */
void udp_wake(struct udp *udp);

/* Fetches a bounded batch of what the last wait has found. False when it is time to wait again. */
bool udp_receive(struct udp *udp);

struct udp_arrival {
    struct packet packet; /* its address has `via`, unless it was sent to a group */
    uint32_t interface;
};

/* The next packet of the batch, whose bytes last until udp_receive(). False after the last. */
bool udp_next(struct udp *udp, struct udp_arrival *arrival);

/* Our own errors, beside the system's. */
enum {
    UDP_CONGESTED = -1,   /* the system's queue is full for now, and the packet is lost */
    UDP_OVERFLOWED = -2,  /* packets came faster than they were fetched, and some are lost */
    UDP_HOST_ABSENT = -3, /* nobody answers ARP */
};

/* The last thing that has gone wrong with receiving since the last call, or 0. */
int udp_take_receive_error(struct udp *udp);

/* Sends up to OUTBOX_PACKETS, and fills in an error or 0 for each. Packets for one address keep
 * their order. Each leaves from its `via` address, if this machine still has that. */
void udp_send(struct udp *udp, const struct packet *packets, int count, int errors[]);

/* How much of the send buffer is taken by packets that have not left yet. Always 0 except on
 * Linux. */
size_t udp_unsent_bytes(const struct udp *udp);

/* Returns an error. While a port is in a group, other programs can listen to groups on it too.
 * Leave only what was joined. */
int udp_join(struct udp *udp, const struct address *group, uint32_t interface);
void udp_leave(struct udp *udp, const struct address *group, uint32_t interface);

/* These return an error. */
int udp_set_multicast_hops(struct udp *udp, int hops);
int udp_set_dscp(struct udp *udp, int dscp);

/* NULL lets the system choose. Its address, if that is IPv4, is the one that packets come from. */
int udp_set_multicast_interface(struct udp *udp, const struct interface *interface);

/* For any error above: the cause, worded to follow a colon, and what the user can do about it. */
const char *udp_error_text(int error);
const char *udp_error_advice(int error);

bool udp_error_is_port_taken(int error);
bool udp_error_is_shortage(int error);
