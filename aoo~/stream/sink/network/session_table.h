/* The sources that a sink knows, and which of them a message is from. */
#pragma once

#include "stream/sink/network/session.h"

/* Begins as all zeros. */
struct session_table {
    struct session *sessions[MAX_FAR_ENDS];
    int count;
};

/* By its name, or by any of its paths. */
struct session *session_table_find(const struct session_table *table,
                                   const struct endpoint *endpoint);

/* Also recognises a source that writes from a new address or id, by its time line or by a stream's
 * salt, and follows it there once the old address has fallen silent. NULL for a stranger. */
struct session *session_table_identify(struct session_table *table, const struct endpoint *from,
                                       const struct message *message, double now);

/* A source that sends audio displaces one that only pings. NULL without memory or room. */
struct session *session_table_add(struct session_table *table, struct sink_context *context,
                                  const struct endpoint *endpoint, bool has_audio);
void session_table_remove(struct session_table *table, int index);
