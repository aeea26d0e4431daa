#include "dialect/aoo2/session_table.h"

#include "base/numbers.h"

#include <stdlib.h>

/* A full table drops the sessions that have been unused for this long; one that streams is used far
 * more often. */
static const double IDLE_SECONDS = 1;

struct aoo2_session *aoo2_session_table_find(struct aoo2_session_table *sessions,
                                             const struct address *address, int32_t id)
{
    for (int tried = 0, i = sessions->last_found; tried < sessions->count; tried++, i++) {
        if (i >= sessions->count) i = 0;
        const struct endpoint *known = &sessions->all[i]->endpoint;
        if (known->id != id || !address_equal(&known->address, address)) continue;
        sessions->last_found = i;
        return sessions->all[i];
    }
    return NULL;
}

struct aoo2_session *aoo2_session_table_add(struct aoo2_session_table *sessions,
                                            struct aoo2_session session, size_t bytes,
                                            aoo2_session_release_function *release)
{
    if (sessions->count == COUNT_OF(sessions->all))
        aoo2_session_table_expire(sessions, session.used_at - IDLE_SECONDS, release);
    struct aoo2_session *added =
        sessions->count < COUNT_OF(sessions->all) ? calloc(1, bytes) : NULL;
    if (!added) return NULL;
    *added = session;
    return sessions->all[sessions->count++] = added;
}

void aoo2_session_table_remove(struct aoo2_session_table *sessions, struct aoo2_session *session,
                               aoo2_session_release_function *release)
{
    int kept = 0;
    for (int i = 0; i < sessions->count; i++)
        if (sessions->all[i] != session) sessions->all[kept++] = sessions->all[i];
    sessions->count = kept;
    release(session);
    free(session);
}

void aoo2_session_table_expire(struct aoo2_session_table *sessions, double since,
                               aoo2_session_release_function *release)
{
    int kept = 0;
    for (int i = 0; i < sessions->count; i++) {
        struct aoo2_session *session = sessions->all[i];
        if (session->used_at >= since) {
            sessions->all[kept++] = session;
        } else {
            release(session);
            free(session);
        }
    }
    sessions->count = kept;
}
