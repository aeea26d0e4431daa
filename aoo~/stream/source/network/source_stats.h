/* The figures that a source reports to its host. For the network thread. */
#pragma once

#include "stream/source/network/source_context.h"

/* Posts the EVENT_STATs of every listener and path. */
void source_stats_post(struct source_context *context);

/* Posts an EVENT_FRAME_RESENT for each listener that was resent something. Returns when to call
 * again. */
double source_stats_report_resends(struct source_context *context, struct target *target);
