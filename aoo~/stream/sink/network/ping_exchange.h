/* A sink's pings to one source, and its answers to that source's. They measure the round trip and
 * the offset between the clocks, and show the source that we know the additions to the protocol. */
#pragma once

#include "stream/sink/network/session_state.h"

/* Begins as all zeros: a source that has not shown that it knows them gets the original ping only.
 */
struct ping_exchange {
    bool is_started, has_heard_pong;
    double started_at, pinged_at;
    double alive_at, reported_at;
    double answered_ping, answered_loss; /* for the copies that come by other paths */
    double newest_pong;
    int64_t reported_played, reported_dropped;
};

void ping_exchange_start(struct ping_exchange *pings, const struct session_state *state);

/* A stream has begun, whose source may have forgotten us. */
void ping_exchange_ping_soon(struct ping_exchange *pings, const struct session_state *state);

void ping_exchange_answer(struct ping_exchange *pings, struct session_state *state,
                          const struct endpoint *from, const struct ping_message *ping);
void ping_exchange_take_pong(struct ping_exchange *pings, struct session_state *state,
                             const struct ping_message *pong);

/* `data_at` is when audio last came. Returns when to call again. */
double ping_exchange_service(struct ping_exchange *pings, struct session_state *state,
                             double data_at);
