#include "dialect/rtp/burst_pacer.h"

#include "base/numbers.h"

/* A smaller lead is an ordinary burst or the backlog of a stall, and must not add to the latency.
 * The upper limit bounds the delay. */
static const double LEAST_SECONDS = 0.12, MOST_SECONDS = 2;

/* The opening burst is over after a pause of this length. A usual latency can spare that much at
 * the start of a stream. */
static const double PAUSE_SECONDS = 8e-3;

/* The lead may still grow for this long after the first packet. */
static const double GROWING_SECONDS = 1;

/* A timestamp that is this far from its arrival time is beyond any lead. */
static const double OUTLIER_SECONDS = 2.5;

/* The pace is slower than a usual crystal, and early packets correct it. In that way it follows the
 * sender's clock. */
static const double PACE = 1 + 200e-6;

static void measure(struct burst_pacer *pacer, double wait, double arrived)
{
    pacer->lead_seconds = clamp(wait, pacer->lead_seconds, MOST_SECONDS);
    pacer->decide_at = lesser(arrived + PAUSE_SECONDS, pacer->began_at + pacer->lead_seconds / 2);
    if (pacer->lead_seconds < LEAST_SECONDS) return;
    pacer->state = BURST_PACER_PACING;
    pacer->lead_seconds += arrived - pacer->origin;
    pacer->origin = arrived;
}

double burst_pacer_note(struct burst_pacer *pacer, uint32_t end_timestamp, int frames, int rate_hz,
                        double arrived)
{
    if (pacer->state == BURST_PACER_IDLE)
        *pacer = (struct burst_pacer){BURST_PACER_MEASURING, .began_at = arrived,
                                      .timestamp = end_timestamp, .origin = arrived};
    else if (pacer->state == BURST_PACER_MEASURING)
        pacer->audio_seconds += (double)frames / rate_hz;
    const double elapsed = arrived - pacer->origin;
    double offset = pacer->offset + PACE * (int32_t)(end_timestamp - pacer->timestamp) / rate_hz;

    /* One packet that is far off changes nothing. With the second in a row, the timestamps have
     * jumped. */
    const bool is_far_off = fabs(offset - elapsed) > OUTLIER_SECONDS;
    if (is_far_off) offset = elapsed + pacer->lead_seconds;
    pacer->has_outlier = is_far_off && !pacer->has_outlier;
    if (pacer->has_outlier) return offset;

    if (pacer->state == BURST_PACER_MEASURING) {
        /* Only audio that has really come counts as lead. After a few old packets the timestamps
         * jump ahead too, but without the audio. */
        measure(pacer, lesser(offset, pacer->audio_seconds) - elapsed, arrived);
    } else {
        if (arrived < pacer->began_at + GROWING_SECONDS)
            pacer->lead_seconds = clamp(offset - elapsed, pacer->lead_seconds, MOST_SECONDS);
        offset = lesser(offset, elapsed + pacer->lead_seconds);
    }
    pacer->timestamp = end_timestamp;
    return pacer->offset = offset;
}

double burst_pacer_due(struct burst_pacer *pacer, double offset, double now)
{
    if (pacer->state == BURST_PACER_MEASURING && now < pacer->decide_at) return pacer->decide_at;
    if (pacer->state == BURST_PACER_MEASURING) pacer->state = BURST_PACER_BYPASSED;
    return pacer->state == BURST_PACER_PACING ? pacer->origin + offset : now;
}
