/* Inside os/ only: the definition of struct tcp, which tcp.c and poller.c share. */
#pragma once

#include "os/tcp.h"

struct tcp {
    int socket;
    struct address remote;
};
