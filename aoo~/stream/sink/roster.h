/* The sources that a sink knows, and which of them a message is from. */
#pragma once

#include "stream/sink/remote.h"

/* Begins as all zeros. */
struct roster {
    struct remote *remotes[MAX_FAR_ENDS];
    int count;
};

/* By its name, or by any of its paths. */
struct remote *roster_find(const struct roster *roster, const struct endpoint *endpoint);

/* Also recognises a source that writes from a new address or id, by its time line or by a stream's
 * salt, and follows it there once the old address has fallen silent. NULL for a stranger. */
struct remote *roster_identify(struct roster *roster, const struct endpoint *from,
                               const struct message *message, double now);

/* A source that sends audio displaces one that only pings. NULL without memory or room. */
struct remote *roster_add(struct roster *roster, struct desk *desk, const struct endpoint *endpoint,
                          bool has_audio);
void roster_remove(struct roster *roster, int index);
