/* Drops a few packets, and judges how they are repaired and counted. */
#pragma once

#include "support/recovery_stats.h"

/* Returns the statistics afterwards. */
struct run_stats judge_losses(struct judge *judge, struct run_stats before);
