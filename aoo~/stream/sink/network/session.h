/* All that a sink's network side knows of one source: its streams, its time line and its pings. A
 * session begins with the source's first format, ping or path check, and ends when the source has
 * been silent for a while. For the network thread. */
#pragma once

#include "stream/sink/network/arrival_log.h"
#include "stream/sink/network/late_monitor.h"
#include "stream/sink/network/ping_exchange.h"
#include "stream/sink/network/receive_stream.h"
#include "stream/sink/network/timeline_tracker.h"

/* How many ended streams are remembered. */
enum { FINISHED_SALTS = 32 };

struct session {
    struct session_state state;
    struct ping_exchange pings;
    struct receive_stream *newest; /* a list of its streams */
    int stream_count;
    struct bucket new_streams; /* limits their rate */

    struct timeline_tracker timeline;
    double heard_at, data_at; /* when any message last came, and when audio did */
    struct late_monitor lateness;
    struct arrival_log arrivals;
    double due; /* when session_service() is to be called */

    /* Of streams that have ended, so that their late packets are not taken for a new stream. */
    int32_t finished_salts[FINISHED_SALTS];
    unsigned finished_count;

    double reported_repairs, repairs_reported_at; /* by EVENT_BLOCK_RESENT */
    double replace_players_at, players_replaced_at;
};

struct session *session_create(struct sink_context *context, const struct endpoint *endpoint);
void session_destroy(struct session *session, struct sink_context *context);

/* The stream that a data, cue or extent message belongs to, or NULL. */
struct receive_stream *session_find_stream(const struct session *session, int32_t salt);
bool session_has_finished(const struct session *session, int32_t salt);

/* Returns true for a format that may be from before the source restarted. It is then held, and not
 * to be taken until timeline_tracker_take_format() returns it. */
bool session_defer_format(struct session *session, const struct sink_context *context,
                          const struct message *message);

/* Returns the stream, new or known, or NULL if it is not to be played. */
struct receive_stream *session_take_format(struct session *session, struct sink_context *context,
                                           const struct message *message);

/* A data, repair, cue or extent message. */
void session_take_stream_message(struct session *session, struct sink_context *context,
                                 struct receive_stream *stream, const struct message *message,
                                 double arrived);
void session_take_ping(struct session *session, struct sink_context *context,
                       const struct endpoint *from, const struct message *message);
void session_take_check(struct session *session, struct sink_context *context,
                        const struct endpoint *from, const struct message *message);

/* The same source now writes from another address, or under another id. */
void session_move(struct session *session, struct sink_context *context,
                  const struct endpoint *endpoint);

/* Stops playing its present streams, and ignores the rest of them. */
void session_mute(struct session *session, struct sink_context *context);

/* Removes the stream at this place in the list. The salt of a finished one is remembered. */
void session_drop_stream(struct session *session, struct sink_context *context,
                         struct receive_stream **place, bool is_finished);

/* Drops all streams, and takes the source out of the mixer. */
void session_end_input(struct session *session, struct sink_context *context);
