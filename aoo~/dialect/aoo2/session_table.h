/* The table of sessions that each half of the aoo2 adapter keeps: one for each far end, found by
 * its address and id. Network thread. */
#pragma once

#include "base/address.h"
#include "base/bounds.h"

/* What all sessions have in common. It is the first member of each half's own session struct. */
struct aoo2_session {
    struct endpoint endpoint;
    double used_at;
};

/* Begins as all zeros. It has twice the engine's capacity, since a session lingers here after the
 * engine has dropped its far end. */
struct aoo2_session_table {
    struct aoo2_session *all[2 * MAX_FAR_ENDS];
    int count;
    int last_found;
};

/* Releases what a session holds, but not the session itself. */
typedef void aoo2_session_release_function(struct aoo2_session *session);

/* The search begins where the last one ended, since a source serves its sinks in turn. */
struct aoo2_session *aoo2_session_table_find(struct aoo2_session_table *sessions,
                                             const struct address *address, int32_t id);

/* Allocates a session of `bytes`, all zeros except for its first member. If the table is full, idle
 * sessions are expired first. Returns NULL without memory or room. */
struct aoo2_session *aoo2_session_table_add(struct aoo2_session_table *sessions,
                                            struct aoo2_session session, size_t bytes,
                                            aoo2_session_release_function *release);

/* Releases and frees one session. */
void aoo2_session_table_remove(struct aoo2_session_table *sessions, struct aoo2_session *session,
                               aoo2_session_release_function *release);

/* Releases and frees the sessions that were last used before `since`. */
void aoo2_session_table_expire(struct aoo2_session_table *sessions, double since,
                               aoo2_session_release_function *release);
