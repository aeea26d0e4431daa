#include "os/platform.h"

#include "os/windows/bsd_sockets.h"

#include "os/windows/system_error.h"

#include <errno.h>
#include <limits.h>
#include <mmsystem.h>
#include <stdbool.h>

_Static_assert(sizeof(struct pollfd) == sizeof(WSAPOLLFD), "WSAPoll() gets ours");
_Static_assert(sizeof(struct cmsghdr) == sizeof(WSACMSGHDR), "WSASendMsg() gets ours");

static LPFN_WSARECVMSG receive_message;

static bool control(SOCKET handle, DWORD code, void *in, DWORD in_size, void *out, DWORD out_size)
{
    DWORD size = 0;
    return WSAIoctl(handle, code, in, in_size, out, out_size, &size, NULL, NULL) == 0;
}

static BOOL CALLBACK start_winsock(INIT_ONCE *once, void *argument, void **context)
{
    (void)once, (void)argument, (void)context;
    WSADATA data;
    if (WSAStartup(MAKEWORD(2, 2), &data) != 0) return FALSE;
    timeBeginPeriod(1); /* or every wait is rounded up to 16 ms */

    const SOCKET probe = (socket)(AF_INET, SOCK_DGRAM, 0);
    GUID name = WSAID_WSARECVMSG;
    const bool is_found = control(probe, SIO_GET_EXTENSION_FUNCTION_POINTER, &name, sizeof name,
                                  &receive_message, sizeof receive_message);
    closesocket(probe);
    return is_found;
}

static bool is_started(void)
{
    static INIT_ONCE once = INIT_ONCE_STATIC_INIT;
    return InitOnceExecuteOnce(&once, start_winsock, NULL, NULL);
}

int bsd_checked(int result)
{
    if (result < 0) errno = system_error_of(WSAGetLastError());
    return result;
}

int bsd_socket(int domain, int type, int protocol)
{
    if (is_started()) return bsd_checked((int)(socket)(domain, type, protocol));
    errno = WSASYSNOTREADY;
    return -1;
}

void bsd_make_nonblocking(int descriptor)
{
    const SOCKET handle = (SOCKET)descriptor;
    SetHandleInformation((HANDLE)handle, HANDLE_FLAG_INHERIT, 0);
    ioctlsocket(handle, (long)FIONBIO, &(u_long){1});
    const DWORD reports[] = {SIO_UDP_CONNRESET, _WSAIOW(IOC_VENDOR, 15) /* SIO_UDP_NETRESET */};
    for (int i = 0; i < 2; i++) control(handle, reports[i], &(BOOL){FALSE}, sizeof(BOOL), NULL, 0);
}

int bsd_open_self_connected(void)
{
    const int echo = socket(AF_INET, SOCK_DGRAM, 0);
    if (echo < 0) return -1;
    struct sockaddr_in self = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    struct sockaddr *name = (struct sockaddr *)&self;
    socklen_t size = sizeof self;
    if (bind(echo, name, size) || getsockname(echo, name, &size) || connect(echo, name, size)) {
        close(echo);
        return -1;
    }
    bsd_make_nonblocking(echo);
    return echo;
}

/* No port needs privileges here: one that is not permitted is held exclusively, or reserved. */
int bsd_bind(int descriptor, const struct sockaddr *name, socklen_t size)
{
    const int result = bsd_checked((bind)((SOCKET)descriptor, name, size));
    if (result < 0 && errno == EACCES) errno = EADDRINUSE;
    return result;
}

int bsd_accept(int descriptor, struct sockaddr *from, socklen_t *size)
{
    const int result = bsd_checked((int)(accept)((SOCKET)descriptor, from, size));
    if (result < 0 && errno == ECONNRESET) errno = ECONNABORTED;
    return result;
}

int bsd_connect(int descriptor, const struct sockaddr *to, socklen_t size)
{
    const int result = bsd_checked((connect)((SOCKET)descriptor, to, size));
    if (result < 0 && errno == EAGAIN) errno = EINPROGRESS;
    return result;
}

int bsd_poll(struct pollfd *watched, nfds_t count, int ms)
{
    const int result = bsd_checked(WSAPoll((WSAPOLLFD *)watched, count, ms));
    for (nfds_t i = 0; i < count; i++)
        if (result < 0 || watched[i].fd < 0) watched[i].revents = 0;
    return result;
}

/* For a failed connection Winsock only says "not connected"; SO_ERROR has the real cause. */
static ssize_t checked_transfer(int descriptor, int result)
{
    if (bsd_checked(result) >= 0 || errno == EAGAIN) return result;
    int cause = 0;
    getsockopt((SOCKET)descriptor, SOL_SOCKET, SO_ERROR, (char *)&cause, &(int){sizeof cause});
    if (cause) errno = system_error_of(cause);
    if (errno == ENOTCONN) errno = EAGAIN;
    return -1;
}

static int capped(size_t size)
{
    return size < INT_MAX ? (int)size : INT_MAX;
}

ssize_t bsd_recv(int descriptor, void *bytes, size_t capacity)
{
    return checked_transfer(descriptor, (recv)((SOCKET)descriptor, bytes, capped(capacity), 0));
}

ssize_t bsd_send(int descriptor, const void *bytes, size_t size)
{
    return checked_transfer(descriptor, (send)((SOCKET)descriptor, bytes, capped(size), 0));
}

static WSAMSG message_of(const struct msghdr *header, WSABUF *payload)
{
    *payload = (WSABUF){(ULONG)header->msg_iov->iov_len, header->msg_iov->iov_base};
    return (WSAMSG){.name = header->msg_name,
                    .namelen = header->msg_namelen,
                    .lpBuffers = payload,
                    .dwBufferCount = 1,
                    .Control = {(ULONG)header->msg_controllen, header->msg_control}};
}

ssize_t bsd_recvmsg(int descriptor, struct msghdr *header)
{
    WSABUF payload;
    WSAMSG message = message_of(header, &payload);
    DWORD size = 0;
    if (bsd_checked(receive_message((SOCKET)descriptor, &message, &size, NULL, NULL))) return -1;
    header->msg_namelen = message.namelen;
    header->msg_controllen = (socklen_t)message.Control.len;
    return (ssize_t)size;
}

ssize_t bsd_sendmsg(int descriptor, const struct msghdr *header)
{
    WSABUF payload;
    WSAMSG message = message_of(header, &payload);
    DWORD size = 0;
    if (bsd_checked(WSASendMsg((SOCKET)descriptor, &message, 0, &size, NULL, NULL))) return -1;
    return (ssize_t)size;
}

struct cmsghdr *bsd_next_control(const struct msghdr *header, const struct cmsghdr *item)
{
    uint8_t *first = header->msg_control;
    const size_t offset =
        item ? (size_t)((const uint8_t *)item - first) + CMSG_ALIGN(item->cmsg_len) : 0;
    if (offset + sizeof *item > (size_t)header->msg_controllen) return NULL;
    struct cmsghdr *next = (void *)(first + offset);
    return next->cmsg_len >= sizeof *next ? next : NULL;
}

int bsd_getaddrinfo(const char *host, const char *service, const struct addrinfo *hints,
                    struct addrinfo **list)
{
    return is_started() ? (getaddrinfo)(host, service, hints, list) : EAI_FAIL;
}

/* Winsock's own gai_strerror() uses one buffer for all threads. */
const char *bsd_gai_strerror(int error)
{
    if (error == EAI_NONAME || error == WSANO_DATA) return "the name is not known";
    return error == EAI_AGAIN ? "no name server answers" : "the lookup has failed";
}
