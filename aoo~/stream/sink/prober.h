/* A sink's pings to one source, and its answers to that source's. They measure the round trip and
 * the offset between the clocks, and show the source that we know the additions to the protocol. */
#pragma once

#include "stream/sink/path.h"

/* Begins as all zeros: a source that has not shown that it knows them gets the original ping only.
 */
struct prober {
    bool is_started, has_heard_pong;
    double started_at, probed_at;
    double alive_at, reported_at;
    double answered_ping, answered_loss; /* for the copies that come by other paths */
    double newest_pong;
    int64_t reported_played, reported_dropped;
};

void prober_start(struct prober *prober, const struct path *path);

/* A stream has begun, whose source may have forgotten us. */
void prober_greet(struct prober *prober, const struct path *path);

void prober_answer(struct prober *prober, struct path *path, const struct endpoint *from,
                   const struct ping_message *ping);
void prober_take_pong(struct prober *prober, struct path *path, const struct ping_message *pong);

/* `data_at` is when audio last came. Returns when to call again. */
double prober_service(struct prober *prober, struct path *path, double data_at);
