#include "os/platform.h"

#include "os/sockets.h"

#include <errno.h>
#include <string.h>

enum { IPV4_OFFSET = IP_BYTES - sizeof(struct in_addr) };

struct in_addr sockets_ipv4_of(const uint8_t ip[IP_BYTES])
{
    struct in_addr ipv4;
    memcpy(&ipv4, ip + IPV4_OFFSET, sizeof ipv4);
    return ipv4;
}

void sockets_map_ipv4(struct in_addr ipv4, uint8_t ip[IP_BYTES])
{
    static const uint8_t prefix[IPV4_OFFSET] = {[10] = 0xff, [11] = 0xff};
    memcpy(ip, prefix, sizeof prefix);
    memcpy(ip + IPV4_OFFSET, &ipv4, sizeof ipv4);
}

socklen_t sockets_write_address(const struct address *address, union socket_address *result)
{
    const bool is_ipv4 = address_is_ipv4(address);
    const socklen_t size = is_ipv4 ? sizeof result->v4 : sizeof result->v6;
    memset(result, 0, sizeof *result);
    if (is_ipv4) {
        result->v4.sin_family = AF_INET;
        result->v4.sin_port = htons(address->port);
        result->v4.sin_addr = sockets_ipv4_of(address->ip);
    } else {
        result->v6.sin6_family = AF_INET6;
        result->v6.sin6_port = htons(address->port);
        result->v6.sin6_scope_id = address->scope;
        memcpy(&result->v6.sin6_addr, address->ip, IP_BYTES);
    }
#ifdef SIN6_LEN
    result->any.sa_len = (uint8_t)size;
#endif
    return size;
}

static bool is_group(const struct address *address)
{
    return address_is_multicast(address) ||
           (address_is_ipv4(address) &&
            ntohl(sockets_ipv4_of(address->ip).s_addr) == INADDR_BROADCAST);
}

bool sockets_read_address(const struct sockaddr *source, struct address *address)
{
    union socket_address copy;
    *address = (struct address){0};
    if (source && source->sa_family == AF_INET) {
        memcpy(&copy, source, sizeof copy.v4);
        sockets_map_ipv4(copy.v4.sin_addr, address->ip);
        address->port = ntohs(copy.v4.sin_port);
    } else if (source && source->sa_family == AF_INET6) {
        memcpy(&copy, source, sizeof copy.v6);
        memcpy(address->ip, &copy.v6.sin6_addr, IP_BYTES);
        address->port = ntohs(copy.v6.sin6_port);
        if (IN6_IS_ADDR_LINKLOCAL(&copy.v6.sin6_addr) || IN6_IS_ADDR_MULTICAST(&copy.v6.sin6_addr))
            address->scope = copy.v6.sin6_scope_id;
    } else {
        return false;
    }
    address->is_group = is_group(address);
    return true;
}

void sockets_make_nonblocking(int descriptor)
{
#ifdef _WIN32
    bsd_make_nonblocking(descriptor);
#else
    fcntl(descriptor, F_SETFD, FD_CLOEXEC);
    fcntl(descriptor, F_SETFL, O_NONBLOCK);
#endif
}

int sockets_open(int domain, int type)
{
#if USE_LINUX_CALLS
    return socket(domain, type | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
#else
    const int descriptor = socket(domain, type, 0);
    if (descriptor >= 0) sockets_make_nonblocking(descriptor);
    return descriptor;
#endif
}

int sockets_set(int descriptor, int level, int option, int value)
{
    return setsockopt(descriptor, level, option, &value, sizeof value) == 0 ? 0 : errno;
}
