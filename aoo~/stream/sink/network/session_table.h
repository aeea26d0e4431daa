/* A sink's sessions, one for each source that it knows, and which of them a message belongs to. For
 * the network thread. */
#pragma once

#include "stream/sink/network/session.h"

/* Begins as all zeros. */
struct session_table {
    struct session *sessions[MAX_FAR_ENDS];
    int count;
};

/* By the source's address, or that of any of its paths. NULL if there is none. */
struct session *session_table_find(const struct session_table *table,
                                   const struct endpoint *endpoint);

/* Also recognises a source that sends from a new address or id, by its time line or by a stream's
 * salt, and moves its session there once the old address has fallen silent. NULL for an unknown
 * source. */
struct session *session_table_identify(struct session_table *table, struct sink_context *context,
                                       const struct endpoint *from, const struct message *message,
                                       double now);

/* In a full table, a source that sends audio displaces one that only pings. NULL without memory or
 * room. */
struct session *session_table_add(struct session_table *table, struct sink_context *context,
                                  const struct endpoint *endpoint, bool has_audio);
void session_table_remove(struct session_table *table, struct sink_context *context, int index);
