/* Makes a take of all that a sink receives. It stands between the network side and the mixer, and
 * keeps the players for itself. The mixer still gets the inputs, and so tells the host who comes
 * and goes. For the control thread. */
#pragma once

#include "stream/sink/shared/sink_shared.h"
#include "stream/take_piece.h"

struct recorder;

/* The take begins `now`. NULL without memory. */
struct recorder *recorder_create(struct sink_shared *shared, bool is_exact, double now);

/* After all sessions have ended. Gives everything back. Takes NULL too. */
void recorder_destroy(struct recorder *recorder);

/* As sink_end_take() and sink_read_take(). `wait_seconds` is the sink's latency. */
void recorder_end(struct recorder *recorder, double seconds, bool waits);
void recorder_read(struct recorder *recorder, double now, double wait_seconds, take_handler *handle,
                   void *owner);
