/* Inside os/ only: gives Winsock the names and conventions of BSD sockets, as far as os/ uses them.
 * A descriptor is an int, which every socket handle fits, and a failure leaves its cause in
 * errno. */
#pragma once

#include <stdint.h>
#include <sys/types.h>
#include <winsock2.h>
#include <ws2tcpip.h>

#include <iphlpapi.h>
#include <mswsock.h>

#undef interface /* COM's word for struct */
#undef CMSG_DATA /* a kind of encrypted message */

#define IPV6_RECVPKTINFO IPV6_PKTINFO
#define ipi_spec_dst ipi_addr

typedef ULONG nfds_t;

#define pollfd bsd_pollfd
struct pollfd {
    intptr_t fd;
    short events, revents;
};

struct iovec {
    void *iov_base;
    size_t iov_len;
};

struct msghdr {
    void *msg_name;
    socklen_t msg_namelen;
    struct iovec *msg_iov;
    int msg_iovlen; /* always 1 */
    void *msg_control;
    socklen_t msg_controllen;
};

#define cmsghdr bsd_cmsghdr
struct cmsghdr {
    size_t cmsg_len;
    int cmsg_level, cmsg_type;
};

#define CMSG_ALIGN(size) (((size_t)(size) + sizeof(size_t) - 1) & ~(sizeof(size_t) - 1))
#define CMSG_LEN(size) (sizeof(struct cmsghdr) + (size))
#define CMSG_SPACE(size) CMSG_LEN(CMSG_ALIGN(size))
#define CMSG_DATA(item) ((uint8_t *)((item) + 1))
#define CMSG_FIRSTHDR(header) bsd_next_control(header, NULL)
#define CMSG_NXTHDR(header, item) bsd_next_control(header, item)
struct cmsghdr *bsd_next_control(const struct msghdr *header, const struct cmsghdr *item);

/* Makes it non-blocking and not inherited by child processes, and turns off its ICMP error
 * reports. */
void bsd_make_nonblocking(int descriptor);

/* A non-blocking socket that receives what is written to it. It replaces a pipe, which Windows
 * cannot poll. */
int bsd_open_self_connected(void);

int bsd_socket(int domain, int type, int protocol);
int bsd_bind(int descriptor, const struct sockaddr *name, socklen_t size);
int bsd_accept(int descriptor, struct sockaddr *from, socklen_t *size);
int bsd_connect(int descriptor, const struct sockaddr *to, socklen_t size);
int bsd_poll(struct pollfd *watched, nfds_t count, int ms);
ssize_t bsd_recv(int descriptor, void *bytes, size_t capacity);
ssize_t bsd_send(int descriptor, const void *bytes, size_t size);
ssize_t bsd_recvmsg(int descriptor, struct msghdr *header);
ssize_t bsd_sendmsg(int descriptor, const struct msghdr *header);
int bsd_getaddrinfo(const char *host, const char *service, const struct addrinfo *hints,
                    struct addrinfo **list);
const char *bsd_gai_strerror(int error);

/* Passes a result of Winsock on, and sets errno if it is a failure. */
int bsd_checked(int result);

/* A name in brackets is Winsock's own function. */
#define socket(domain, type, protocol) bsd_socket(domain, type, protocol)
#define accept(d, from, size) bsd_accept(d, from, size)
#define connect(d, to, size) bsd_connect(d, to, size)
#define poll(watched, count, ms) bsd_poll(watched, count, ms)
#define recv(d, bytes, capacity, flags) bsd_recv(d, bytes, capacity)
#define read(d, bytes, capacity) bsd_recv(d, bytes, capacity)
#define send(d, bytes, size, flags) bsd_send(d, bytes, size)
#define write(d, bytes, size) bsd_send(d, bytes, size)
#define recvmsg(d, header, flags) bsd_recvmsg(d, header)
#define sendmsg(d, header, flags) bsd_sendmsg(d, header)
#define getaddrinfo(host, service, hints, list) bsd_getaddrinfo(host, service, hints, list)
#undef gai_strerror
#define gai_strerror(error) bsd_gai_strerror(error)
#define close(d) closesocket((SOCKET)(d))
#define bind(d, name, size) bsd_bind(d, name, size)
#define listen(d, backlog) bsd_checked((listen)((SOCKET)(d), backlog))
#define getsockname(d, name, size) bsd_checked((getsockname)((SOCKET)(d), name, size))
#define setsockopt(d, level, option, value, size)                                                  \
    bsd_checked((setsockopt)((SOCKET)(d), level, option, (const char *)(value), size))
