/* A source's session with one sink that speaks AOO 2.0's dialect, or may turn out to. It chooses
 * the stream to send, and translates invitations and pings. source/adapter.h owns the sessions.
 * Network thread. */
#pragma once

#include "dialect/aoo2/ping.h"
#include "dialect/aoo2/session_table.h"
#include "dialect/aoo2/source/detector.h"
#include "dialect/aoo2/source/send_stream.h"

/* Begins as all zeros, except for its first member. */
struct aoo2_sink_session {
    struct aoo2_session base;
    struct aoo2_detector detector;
    struct aoo2_send_stream stream;
    int32_t previous_salt;
    double data_at; /* when the stream last had data, or was last found to be the wrong one */
    struct aoo2_ping_log pings;

    /* AOO 2.0 has no packet that accepts an invitation. Instead, the sink expects a `start` whose
     * stream id is the invitation's token. */
    enum { ACCEPTANCE_NONE, ACCEPTANCE_DUE, ACCEPTANCE_BY_EMPTY_STREAM } acceptance;
    int32_t token;
    double acceptance_at;

    bool is_leaving; /* it has uninvited us */
    int32_t leaving_id;

    /* Messages that are owed to the engine. They cannot be delivered from within a write, so they
     * wait for aoo2_sink_session_service(). */
    bool wants_format, wants_cue_request, wants_first_cues;
    bool has_requested_cues;
    double cues_requested_at;

    /* Valid while the engine is answering a message that we have delivered. */
    bool is_being_answered;
    uint64_t ping_stamp;
};

void aoo2_sink_session_release(struct aoo2_session *base);

void aoo2_sink_session_write(struct aoo2_sink_session *session, const struct aoo2_io *io,
                             const struct message *message);
void aoo2_sink_session_read(struct aoo2_sink_session *session, const struct aoo2_io *io,
                            const struct aoo2_packet *packet);

/* When aoo2_sink_session_service() has something to do, or INFINITY. */
double aoo2_sink_session_due(const struct aoo2_sink_session *session);
void aoo2_sink_session_service(struct aoo2_sink_session *session, const struct aoo2_io *io);
