/* One source, as a sink's network half knows it: its path and its streams. */
#pragma once

#include "stream/sink/network/late_monitor.h"
#include "stream/sink/network/ping_exchange.h"
#include "stream/sink/network/receive_stream.h"
#include "stream/sink/network/timeline_tracker.h"

enum { FINISHED_SALTS = 32 };

struct session {
    struct session_state state;
    struct ping_exchange pings;
    struct receive_stream *newest;
    int stream_count;
    struct bucket new_streams;

    struct timeline_tracker timeline;
    double heard_at, data_at;
    struct late_monitor lateness;
    double due;

    /* So that their stragglers are not taken for a new stream. */
    int32_t finished_salts[FINISHED_SALTS];
    unsigned finished_count;

    double reported_repairs, repairs_reported_at;
    double replace_players_at, players_replaced_at;
};

struct session *session_create(struct sink_context *context, const struct endpoint *endpoint);
void session_destroy(struct session *session);

/* The stream that a data, cue or extent message belongs to, or NULL. */
struct receive_stream *session_find_stream(const struct session *session, int32_t salt);
bool session_has_finished(const struct session *session, int32_t salt);

/* Returns true for a format that may be of an earlier run of the source. It is not to be taken
 * until timeline_tracker_take_format() gives it back. */
bool session_defer_format(struct session *session, const struct message *message);

/* Returns the stream, new or known, or NULL if it is not to be played. */
struct receive_stream *session_take_format(struct session *session, const struct message *message);
void session_take_stream_message(struct session *session, struct receive_stream *stream,
                                 const struct message *message, double arrived);
void session_take_ping(struct session *session, const struct endpoint *from,
                       const struct message *message);
void session_take_check(struct session *session, const struct endpoint *from,
                        const struct message *message);

/* The same source now writes from another address, or under another id. */
void session_move(struct session *session, const struct endpoint *endpoint);

/* Stops playing its present streams, and ignores the rest of them. */
void session_mute(struct session *session);

/* Gives its streams new players, as soon as the last ones have faded in. */
void session_replace_players(struct session *session);

/* Sets `due`. Returns false if the source is gone, and to be destroyed. */
bool session_service(struct session *session);
