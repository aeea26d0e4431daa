#include "os/platform.h"

#include "os/broadcast.h"

#include "os/interfaces.h"
#include "os/sockets.h"

#include <errno.h>
#include <stdlib.h>

#if USE_LINUX_CALLS

/* Listing the interfaces waits for whoever is changing one; looking up a route does not. Linux
 * connects a socket to a broadcast address only if that has asked for broadcasts. */
bool broadcast_is_local(const struct address *address)
{
    const int probe = sockets_open(AF_INET, SOCK_DGRAM);
    if (probe < 0) return false;
    const union socket_address to = {
        .v4 = {.sin_family = AF_INET, .sin_addr = sockets_ipv4_of(address->ip)}};
    const bool is_broadcast = connect(probe, &to.any, sizeof to.v4) != 0 && errno == EACCES &&
                              sockets_set(probe, SOL_SOCKET, SO_BROADCAST, 1) == 0 &&
                              connect(probe, &to.any, sizeof to.v4) == 0;
    close(probe);
    return is_broadcast;
}

#else

bool broadcast_is_local(const struct address *address)
{
    struct interfaces *interfaces = interfaces_scan();
    const bool is_broadcast = interfaces_have_broadcast(interfaces, address);
    free(interfaces);
    return is_broadcast;
}

#endif
