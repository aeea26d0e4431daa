/* Inside os/ only: includes the system's socket headers, and converts between its addresses and
 * ours. */
#pragma once

#include "base/address.h"

#ifdef _WIN32
#include "os/windows/bsd_sockets.h"
#else
#include <arpa/inet.h>
#include <fcntl.h>
#include <net/if.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <netinet/udp.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <unistd.h>
#endif

union socket_address {
    struct sockaddr any;
    struct sockaddr_in v4;
    struct sockaddr_in6 v6;
};

/* Returns the size of the result. */
socklen_t sockets_write_address(const struct address *address, union socket_address *result);

/* False unless it is IPv4 or IPv6. Sets `is_group` for multicast and for 255.255.255.255. */
bool sockets_read_address(const struct sockaddr *source, struct address *address);

struct in_addr sockets_ipv4_of(const uint8_t ip[IP_BYTES]);
void sockets_map_ipv4(struct in_addr ipv4, uint8_t ip[IP_BYTES]);

/* A socket that never blocks and that no child process inherits; or -1 and errno. */
int sockets_open(int domain, int type);

/* Gives those two properties to a descriptor that was opened without them. */
void sockets_make_nonblocking(int descriptor);

/* Returns an error. */
int sockets_set(int descriptor, int level, int option, int value);
