#include "stream/source/network/source_context.h"

#include "base/numbers.h"

/* Congestion control needs several reports to notice a queue within a fraction of a second. The
 * size of the sink's buffer, which is all that the history and FEC need, changes slowly. */
static const double ADAPT_FEEDBACK_SECONDS = 0.05, LATENCY_FEEDBACK_SECONDS = 1;

/* Too little to matter for a round trip, and far more than the resolution of a double. */
static const double STAMP_DITHER_SECONDS = 20e-6;

double source_context_feedback_seconds(const struct source_context *context,
                                       const struct target *target)
{
    if (source_context_adapts_to(context, target)) return ADAPT_FEEDBACK_SECONDS;
    const bool is_of_use = context->settings.fec_percent > 0 ||
                           (target_is_one_sink(target) && context->settings.ping_ms > 0);
    return is_of_use ? LATENCY_FEEDBACK_SECONDS : 0;
}

double source_context_ping_stamp(struct source_context *context)
{
    return context->now.seconds - STAMP_DITHER_SECONDS * random_int31(&context->random) / INT32_MAX;
}
