/* Inside os/ only, on Linux: the kernel's routing socket. Nothing here blocks on the network. */
#pragma once

#include "os/sockets.h"

#if USE_LINUX_CALLS

#include <linux/rtnetlink.h>

enum { NETLINK_BYTES = 8192 };

union netlink_message {
    struct nlmsghdr head;
    uint8_t bytes[NETLINK_BYTES];
};

/* Subscribed to these RTMGRP_ events, if any; or -1. */
int netlink_open(uint32_t events);

/* Returns an error: EAGAIN if there is no message, ENOBUFS if events were lost. */
int netlink_read(int socket, union netlink_message *message);

void netlink_begin(union netlink_message *message, uint16_t type, const void *body, size_t size);
void netlink_add(union netlink_message *message, uint16_t type, const void *value, size_t size);
void netlink_add_ip(union netlink_message *message, uint16_t type, const struct address *address);

/* Replaces the request by its answer. False if it is refused. */
bool netlink_ask(int socket, union netlink_message *message);

/* These read an attribute that follows a body of this size, and are false if it is not there. */
bool netlink_get_number(const union netlink_message *message, size_t body_bytes, uint16_t type,
                        uint32_t *number);
bool netlink_get_ip(const union netlink_message *message, size_t body_bytes, uint16_t type,
                    struct address *address);

#endif
