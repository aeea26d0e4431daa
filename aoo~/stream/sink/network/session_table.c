#include "stream/sink/network/session_table.h"

#include "stream/sink/network/multipath.h"

static const double MOVED_SECONDS = 0.02;

struct session *session_table_find(const struct session_table *table,
                                   const struct endpoint *endpoint)
{
    for (int i = 0; i < table->count; i++) {
        const struct endpoint *known = &table->sessions[i]->state.endpoint;
        const bool may_match = known->address.port == endpoint->address.port || known->address.peer;
        if (may_match && endpoint_equal(known, endpoint)) return table->sessions[i];
    }
    for (int i = 0; i < table->count; i++) {
        const struct session_state *state = &table->sessions[i]->state;
        if (state->paths && state->endpoint.id == endpoint->id &&
            receive_paths_include(state->paths, &endpoint->address))
            return table->sessions[i];
    }
    return NULL;
}

static bool is_recognised_in(const struct session *session, const struct message *message)
{
    switch (message->kind) {
    case MESSAGE_FORMAT:
        return message->format.is_timed &&
               timeline_tracker_is(&session->timeline, message->format.clock.timeline);
    case MESSAGE_SOURCE_PING:
    case MESSAGE_SOURCE_PONG:
        return timeline_tracker_is(&session->timeline, message->ping.clock.timeline);
    case MESSAGE_CHECK: return timeline_tracker_is(&session->timeline, message->check.timeline);
    case MESSAGE_DATA:
    case MESSAGE_CUE:
    case MESSAGE_REPAIR:
    case MESSAGE_EXTENT: return session_find_stream(session, message->salt);
    default: return false;
    }
}

static int index_of(const struct session_table *table, const struct session *session)
{
    int index = 0;
    while (table->sessions[index] != session) index++;
    return index;
}

/* A source that restarts may first be heard by a path that its last run did not have, and pass for
 * a stranger. Of the two entries, the one that the patch has heard of last goes on. */
static struct session *merge_runs(struct session_table *table, struct session *known,
                                  const struct message *message)
{
    const bool tells_timeline = message->kind == MESSAGE_FORMAT || message->kind == MESSAGE_CHECK;
    if (!tells_timeline || is_recognised_in(known, message)) return known;
    for (int i = 0; i < table->count; i++) {
        struct session *other = table->sessions[i];
        if (!other->state.paths || other->state.endpoint.id != message->from_id ||
            !is_recognised_in(other, message))
            continue;
        if (other->state.input) {
            session_table_remove(table, index_of(table, known));
            return other;
        }
        multipath_hand_over(&other->state, &known->state);
        session_table_remove(table, i);
        break;
    }
    return known;
}

/* While its audio still comes by another way too, both carry the same blocks. */
static void follow_if_moved(struct session *session, const struct endpoint *from,
                            const struct message *message, double now)
{
    const bool brings_audio = message->kind == MESSAGE_DATA || message->kind == MESSAGE_FORMAT;
    const double block =
        session->newest ? format_block_seconds(&session->newest->description.format) : 0;
    const double pause =
        brings_audio ? MOVED_SECONDS + 2 * block + session->state.playout.clock.burst_seconds : 3;
    if (now <= session->heard_at + pause) return;
    multipath_end(&session->state);
    session_move(session, from);
    session->heard_at = now;
}

struct session *session_table_identify(struct session_table *table, const struct endpoint *from,
                                       const struct message *message, double now)
{
    struct session *session = session_table_find(table, from);
    if (session) {
        session = merge_runs(table, session, message);
        session->heard_at = now;
        if (!endpoint_equal(&session->state.endpoint, from)) return session;
        const bool has_got_a_name =
            from->address.peer && from->address.peer != session->state.endpoint.address.peer;
        if (has_got_a_name) session_move(session, from);
        session->state.endpoint = *from;
        return session;
    }
    for (int i = 0; i < table->count; i++) {
        session = table->sessions[i];
        const bool has_its_id = session->state.endpoint.id == from->id;
        if (!(session->timeline.is_known || has_its_id) || !is_recognised_in(session, message))
            continue;
        if (!has_its_id) multipath_end(&session->state);
        if (has_its_id &&
            (message->kind == MESSAGE_CHECK || multipath_covers(&session->state, &from->address)))
            session->heard_at = now;
        else
            follow_if_moved(session, from, message, now);
        return session;
    }
    return NULL;
}

void session_table_remove(struct session_table *table, int index)
{
    session_destroy(table->sessions[index]);
    table->sessions[index] = table->sessions[--table->count];
}

struct session *session_table_add(struct session_table *table, struct sink_context *context,
                                  const struct endpoint *endpoint, bool has_audio)
{
    for (int i = 0; has_audio && i < table->count && table->count == MAX_FAR_ENDS; i++)
        if (!table->sessions[i]->state.input) session_table_remove(table, i);
    if (table->count == MAX_FAR_ENDS) {
        if (has_audio)
            sink_context_report_problem(context, endpoint,
                                        "source refused: 256 sources is the limit");
        return NULL;
    }
    struct session *session = session_create(context, endpoint);
    if (session) table->sessions[table->count++] = session;
    return session;
}
