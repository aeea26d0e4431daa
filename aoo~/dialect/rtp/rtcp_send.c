#include "dialect/rtp/rtcp_send.h"

#include "base/numbers.h"

/* What RFC 3550's reduced minimum allows from 360 kbit/s on. */
static const double MEAN_INTERVAL_SECONDS = 1;

double rtcp_send(const struct rtcp *rtcp, const char *cname, const struct adapter_context *context,
                 struct address to)
{
    uint8_t bytes[RTCP_MAX_BYTES];
    to.is_tentative = true;
    context->send(context, &to, bytes, rtcp_write(rtcp, cname, bytes));

    /* From 0.5 to 1.5, so that the reports of a group do not come all at once (RFC 3550). */
    const double dither = 0.5 + random_int31(context->random) / (double)INT32_MAX;
    return context->now.seconds + dither * MEAN_INTERVAL_SECONDS;
}
