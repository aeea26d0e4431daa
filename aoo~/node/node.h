/* A node is one UDP port, on IPv4 and IPv6, with its network thread. That thread receives the
 * port's packets, passes them through the demultiplexer to the sources, sinks and packet hooks on
 * the port, services those, and sends what they produce.
 *
 * Hosts call these functions from their own threads. Opening, closing, attaching, detaching and the
 * multicast settings may wait a moment for the network thread; nothing else does. */
#pragma once

#include "node/problem.h"
#include "stream/local_endpoint.h"
#include "stream/packet_hook.h"

struct node;

/* Shares the port with whoever in this process has it open; port 0 takes a free one. On failure
 * it returns NULL, and the problem names the port and the cause. */
struct node *node_open(int port, struct problem *problem);
void node_close(struct node *node);
int node_port(const struct node *node);

/* The same for a multicast listener, which also works if another program has the port. The node
 * then receives only its groups on that port, and uses a free port for sending and for unicast. */
struct node *node_open_for_groups(int port, struct problem *problem);
int node_unicast_port(const struct node *node);

/* False if a local endpoint of that role has the same id on this port. */
bool node_attach(struct node *node, struct local_endpoint *local_endpoint);

/* Once this returns, the node's thread will not touch the local endpoint again. */
void node_detach(struct node *node, struct local_endpoint *local_endpoint);

/* The same for a local endpoint that is about to be destroyed. It first calls
 * local_endpoint_leave(), so that its last packets are sent. */
void node_detach_and_stop(struct node *node, struct local_endpoint *local_endpoint);

/* Attach and detach a packet hook, with the same guarantees. */
void node_attach_hook(struct node *node, struct packet_hook *hook);
void node_detach_hook(struct node *node, struct packet_hook *hook);

/* Has the local endpoints serviced soon. Real-time safe: at most one system call, which cannot
 * block. */
void node_wake(struct node *node);

/* Keeps the priority of the port's thread just below the caller's, which may have become real-time
 * or ceased to be. Call it now and then from the thread that computes audio. It does not wait. */
void node_match_priority(struct node *node);

unsigned long node_malformed_packets(struct node *node);

/* Takes the reason why packets to some address cannot leave, such as "no route", or why packets
 * cannot come. Each is reported once, until it has worked again. False if there is none. */
bool node_take_problem(struct node *node, struct problem *problem);

/* These settings apply to the whole port. A group is left when all who joined it have left. The
 * interface is the one for multicast, given by its name or one of its addresses; NULL lets the
 * system choose. If it is not up, the call fails, but the interface is used as soon as it comes
 * up. */
bool node_join(struct node *node, const struct address *group, struct problem *problem);
void node_leave(struct node *node, const struct address *group);
bool node_set_interface(struct node *node, const char *interface, struct problem *problem);
bool node_awaits_interface(struct node *node);
bool node_set_ttl(struct node *node, int hops, struct problem *problem);
bool node_set_dscp(struct node *node, int dscp, struct problem *problem);

/* The clock that the local endpoints are given. Both are real-time safe. */
double node_seconds(void);
struct instant node_now(void);

uint64_t node_random_seed(void);
