/* Pings one source, and answers its pings. That measures the round trip and the offset between the
 * two clocks, and shows the source that we know the additions to the protocol. For the network
 * thread. */
#pragma once

#include "stream/sink/network/session_state.h"

/* Begins as all zeros. Until it is started, which takes a source that has shown that it knows the
 * additions, it sends only the original protocol's MESSAGE_ALIVE. */
struct ping_exchange {
    bool is_started, has_heard_pong;
    double started_at, pinged_at;
    double alive_at, reported_at;
    double answered_ping, answered_loss; /* so that all copies of a ping get the same answer */
    double newest_pong;
    int64_t reported_played, reported_dropped;
};

void ping_exchange_start(struct ping_exchange *pings, double now);

/* Has the next ping sent at once, unless one has just been. For a source that may have forgotten
 * us. */
void ping_exchange_ping_soon(struct ping_exchange *pings, double now);

void ping_exchange_answer(struct ping_exchange *pings, struct sink_context *context,
                          struct session_state *state, const struct endpoint *from,
                          const struct ping_message *ping);
void ping_exchange_take_pong(struct ping_exchange *pings, const struct sink_context *context,
                             struct session_state *state, const struct ping_message *pong);

/* `data_at` is when audio last came. Returns when to call again. */
double ping_exchange_service(struct ping_exchange *pings, struct sink_context *context,
                             struct session_state *state, double data_at);
