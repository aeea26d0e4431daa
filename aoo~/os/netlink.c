#include "os/platform.h"

#include "os/netlink.h"

#if USE_LINUX_CALLS

#include <errno.h>
#include <string.h>

/* Events come in bursts and are read only now and then. If they overflow this, the reader has to
 * look everything up again. */
enum { EVENT_BUFFER_BYTES = 1 << 20 };

int netlink_open(uint32_t events)
{
    const int descriptor =
        socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, NETLINK_ROUTE);
    if (descriptor < 0) return -1;
    sockets_set(descriptor, SOL_SOCKET, SO_RCVBUF, EVENT_BUFFER_BYTES);
    const struct sockaddr_nl local = {.nl_family = AF_NETLINK, .nl_groups = events};
    if (bind(descriptor, (const struct sockaddr *)&local, sizeof local) == 0) return descriptor;
    close(descriptor);
    return -1;
}

int netlink_read(int socket, union netlink_message *message)
{
    const ssize_t size = recv(socket, message->bytes, sizeof message->bytes, 0);
    if (size < 0) return errno;
    if ((size_t)size < sizeof message->head) return EBADMSG;
    if (message->head.nlmsg_len > (size_t)size) message->head.nlmsg_len = (uint32_t)size;
    return 0;
}

static void append(union netlink_message *message, const void *bytes, size_t size)
{
    memcpy(message->bytes + message->head.nlmsg_len, bytes, size);
    message->head.nlmsg_len += (uint32_t)size; /* all that we send is a multiple of 4 bytes */
}

void netlink_begin(union netlink_message *message, uint16_t type, const void *body, size_t size)
{
    message->head = (struct nlmsghdr){sizeof message->head, type, NLM_F_REQUEST, 0, 0};
    append(message, body, size);
}

void netlink_add(union netlink_message *message, uint16_t type, const void *value, size_t size)
{
    const struct rtattr head = {(uint16_t)(sizeof head + size), type};
    append(message, &head, sizeof head);
    append(message, value, size);
}

void netlink_add_ip(union netlink_message *message, uint16_t type, const struct address *address)
{
    const size_t size = address_is_ipv4(address) ? sizeof(struct in_addr) : IP_BYTES;
    netlink_add(message, type, address->ip + IP_BYTES - size, size);
}

/* The kernel has answered by the time that send() returns. */
bool netlink_ask(int socket, union netlink_message *message)
{
    return send(socket, message->bytes, message->head.nlmsg_len, 0) >= 0 &&
           netlink_read(socket, message) == 0 && message->head.nlmsg_type != NLMSG_ERROR;
}

/* The attribute's value, or NULL. */
static const uint8_t *find(const union netlink_message *message, size_t body_bytes, uint16_t type,
                           size_t *size)
{
    const size_t end = message->head.nlmsg_len;
    struct rtattr head;
    for (size_t at = sizeof message->head + body_bytes; at + sizeof head <= end;) {
        memcpy(&head, message->bytes + at, sizeof head);
        if (head.rta_len < sizeof head || at + head.rta_len > end) break;
        *size = head.rta_len - sizeof head;
        if (head.rta_type == type) return message->bytes + at + sizeof head;
        at += RTA_ALIGN(head.rta_len);
    }
    return NULL;
}

bool netlink_get_number(const union netlink_message *message, size_t body_bytes, uint16_t type,
                        uint32_t *number)
{
    size_t size = 0;
    const uint8_t *value = find(message, body_bytes, type, &size);
    if (!value || size != sizeof *number) return false;
    memcpy(number, value, size);
    return true;
}

bool netlink_get_ip(const union netlink_message *message, size_t body_bytes, uint16_t type,
                    struct address *address)
{
    size_t size = 0;
    const uint8_t *value = find(message, body_bytes, type, &size);
    if (!value || (size != IP_BYTES && size != sizeof(struct in_addr))) return false;
    sockets_map_ipv4((struct in_addr){0}, address->ip);
    memcpy(address->ip + IP_BYTES - size, value, size);
    return true;
}

#endif
