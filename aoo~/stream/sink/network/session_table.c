#include "stream/sink/network/session_table.h"

#include "stream/sink/network/multipath.h"

/* A source counts as moved when audio comes from a new address, and the old one has been silent for
 * this much longer than the usual wait between its packets, which is taken as two blocks and the
 * burst of its sound card. */
static const double MOVED_SECONDS = 0.02;
enum { MOVED_BLOCKS = 2 };

/* The same for a message without audio. An idle source only pings, by default once a second. */
static const double IDLE_MOVED_SECONDS = 3;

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

/* A source that restarts may first be heard by a path that it did not have before, and so get a
 * second session. This merges the two: the newer one is kept if it has played, and else the older.
 */
static struct session *merge_duplicate(struct session_table *table, struct sink_context *context,
                                       struct session *known, const struct message *message)
{
    const bool tells_timeline = message->kind == MESSAGE_FORMAT || message->kind == MESSAGE_CHECK;
    if (!tells_timeline || is_recognised_in(known, message)) return known;
    for (int i = 0; i < table->count; i++) {
        struct session *other = table->sessions[i];
        if (!other->state.paths || other->state.endpoint.id != message->from_id ||
            !is_recognised_in(other, message))
            continue;
        if (other->state.input) {
            session_table_remove(table, context, index_of(table, known));
            return other;
        }
        multipath_hand_over(&other->state, context, &known->state);
        session_table_remove(table, context, i);
        break;
    }
    return known;
}

/* While the old address still sends too, both carry the same blocks, and the session stays. */
static void follow_if_moved(struct session *session, struct sink_context *context,
                            const struct endpoint *from, const struct message *message, double now)
{
    const bool brings_audio = message->kind == MESSAGE_DATA || message->kind == MESSAGE_FORMAT;
    const double block =
        session->newest ? format_block_seconds(&session->newest->description.format) : 0;
    const double pause = brings_audio ? MOVED_SECONDS + MOVED_BLOCKS * block +
                                            session->state.playout.clock.burst_seconds
                                      : IDLE_MOVED_SECONDS;
    if (now <= session->heard_at + pause) return;
    multipath_end(&session->state, context);
    session_move(session, context, from);
    session->heard_at = now;
}

struct session *session_table_identify(struct session_table *table, struct sink_context *context,
                                       const struct endpoint *from, const struct message *message,
                                       double now)
{
    struct session *session = session_table_find(table, from);
    if (session) {
        session = merge_duplicate(table, context, session, message);
        session->heard_at = now;
        if (!endpoint_equal(&session->state.endpoint, from)) return session;
        const bool has_got_a_name =
            from->address.peer && from->address.peer != session->state.endpoint.address.peer;
        if (has_got_a_name) session_move(session, context, from);
        session->state.endpoint = *from;
        return session;
    }
    for (int i = 0; i < table->count; i++) {
        session = table->sessions[i];
        const bool has_its_id = session->state.endpoint.id == from->id;
        if (!(session->timeline.is_known || has_its_id) || !is_recognised_in(session, message))
            continue;
        if (!has_its_id) multipath_end(&session->state, context);
        if (has_its_id && (message->kind == MESSAGE_CHECK ||
                           multipath_covers(&session->state, context, &from->address)))
            session->heard_at = now;
        else
            follow_if_moved(session, context, from, message, now);
        return session;
    }
    return NULL;
}

void session_table_remove(struct session_table *table, struct sink_context *context, int index)
{
    session_destroy(table->sessions[index], context);
    table->sessions[index] = table->sessions[--table->count];
}

struct session *session_table_add(struct session_table *table, struct sink_context *context,
                                  const struct endpoint *endpoint, bool has_audio)
{
    for (int i = 0; has_audio && i < table->count && table->count == MAX_FAR_ENDS; i++)
        if (!table->sessions[i]->state.input) session_table_remove(table, context, i);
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
