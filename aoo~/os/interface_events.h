/* Tells when this machine's interfaces are worth scanning again. For one thread. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Further deletions between two calls count as changes, but are not listed. */
enum { MAX_DELETED_INTERFACES = 32 };

struct interface_events {
    int socket; /* -1 where the system does not tell */
    int deleted_count;
    uint32_t deleted[MAX_DELETED_INTERFACES]; /* indices, which new interfaces may have by now */
};

void interface_events_open(struct interface_events *events);
void interface_events_close(struct interface_events *events);

/* Whether anything may have changed since the last call. Lists what was deleted since then. */
bool interface_events_take(struct interface_events *events);
