#include "dialect/rtp/sender_rate.h"

#include "base/numbers.h"
#include "time/dll.h"

/* A small change of slope is measured over the long span. A large one is looked for in short spans,
 * so that it is found soon. */
static const double LONG_SPAN_SECONDS = 4, SHORT_SPAN_SECONDS = 0.4, SMALL_SLOPE_CHANGE = 1e-3;

/* A large change is accepted when this many short spans in a row agree on it, to within this part
 * of the change. */
enum { NEW_SLOPE_SPANS = 3, SIMILAR_PARTS = 8 };

/* A step shows in one span, and a new rate in several similar ones. This test does not use the
 * packets, whose pace is uneven while a sender is still measuring its sound card. */
static bool has_new_slope(struct sender_rate *rate, struct line card)
{
    const struct line last = rate->last_span;
    if (rate->has_last_span && fabs(card.x - last.x) < SHORT_SPAN_SECONDS) return false;
    const double slope = rate->has_last_span ? (card.y - last.y) / (card.x - last.x) : card.slope;
    const double change = fabs(slope - card.slope);
    rate->has_last_span = true;
    rate->last_span = (struct line){card.x, card.y, slope};
    const bool is_similar =
        change > SMALL_SLOPE_CHANGE && fabs(slope - last.slope) < change / SIMILAR_PARTS;
    rate->similar_spans = is_similar ? min_int(rate->similar_spans + 1, NEW_SLOPE_SPANS) : 1;
    return rate->similar_spans == NEW_SLOPE_SPANS && fabs(slope - 1) < DLL_MAX_SLOPE_ERROR;
}

static void set_anchor(struct sender_rate *rate, struct line card, double transit)
{
    rate->has_anchor = true;
    rate->anchor = (struct point){card.x, card.y};
    rate->anchor_transit = transit;
}

/* Over a long span, a step of the sender's wall clock or timestamps looks like a new rate. So a
 * large change counts only if the packets' arrivals and the last short span both confirm it. A
 * slope that no sound card has is a step at once, and the span begins anew. */
static double measure_long_span(struct sender_rate *rate, struct line card, double transit)
{
    const double span = card.x - rate->anchor.x, elapsed = card.y - rate->anchor.y;
    if (fabs(span) < SHORT_SPAN_SECONDS) return card.slope;
    const bool is_step = fabs(elapsed / span - 1) >= DLL_MAX_SLOPE_ERROR;
    if (!is_step && fabs(span) < LONG_SPAN_SECONDS) return card.slope;

    const double error = fabs(elapsed - span * card.slope);
    const bool is_small = error < SMALL_SLOPE_CHANGE * fabs(span);
    const bool packets_agree = fabs(elapsed - span - (transit - rate->anchor_transit)) < error / 2;
    const bool last_span_agrees = fabs(elapsed - span * rate->last_span.slope) < error / 2;
    set_anchor(rate, card, transit);
    return !is_step && (is_small || (packets_agree && last_span_agrees)) ? elapsed / span
                                                                         : card.slope;
}

double sender_rate_feed(struct sender_rate *rate, struct line card, double transit)
{
    const bool is_new = has_new_slope(rate, card);
    if (rate->has_anchor && !is_new) return measure_long_span(rate, card, transit);
    set_anchor(rate, card, transit);
    return is_new ? rate->last_span.slope : card.slope;
}
