/* The latency and the drift that a scenario should have, by the manual, and how soon. */
#pragma once

#include "support/recovery_judge.h"

struct range sync_latency_ms(const struct judge *judge);

/* By docs/timing.md. */
struct range wanted_latency_ms(const struct judge *judge);

/* Without pings a sink knows nothing of the way to it, nor of the wait at the source. */
struct range true_latency_ms(const struct judge *judge, double heard_ms);

/* After how many calm seconds `latency_ms` has to be true. */
double true_latency_seconds(const struct judge *judge);

/* Blocks that do not line up with the card's callbacks wait for them by a time that changes slowly,
 * and that looks like drift. Only our own sources tell their rate. */
double drift_tolerance_ppm(const struct judge *judge);
