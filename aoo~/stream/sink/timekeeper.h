/* Lays one source's time line on our clock: by the arrival of its fastest packets, or with sync by
 * the time of capture. */
#pragma once

#include "stream/sink/desk.h"
#include "time/arrival_estimator.h"
#include "time/auto_latency.h"
#include "time/clock_offset.h"
#include "time/loss_meter.h"
#include "time/rate_alarm.h"
#include "time/usual_peak.h"

struct timekeeper {
    bool is_timed; /* the source tells us its clock */
    struct source_clock clock;
    struct arrival_estimator arrival;
    double began_at;
    struct rate_alarm alarm;
    struct auto_latency auto_latency;
    struct loss_meter loss;
    struct clock_offset offset;
    struct min_delay_filter
        wall_clocks; /* from its monotonic clock to ours, by way of the wall clocks */

    double position;          /* the newest that has arrived */
    double delay_seconds;     /* the newest stream's: block, lag and look-ahead */
    double tolerable_seconds; /* its buffer, when that was last worked out */
    bool has_several_paths;
    double
        held_seconds; /* by how much the fastest path has grown, and the stream has not followed */

    /* With sync. */
    struct usual_peak usual;
    double usual_buffer_seconds; /* what it is given while it is too far away */
    bool is_too_far;
    double reported_need_seconds;

    /* For the owner to act on, and to clear. */
    bool has_changed, has_wrong_rate;
    bool was_misled; /* by a wrong rate, about the latency that it needs */
};

/* How one stream lies on our clock. */
struct placement {
    struct line arrival; /* from the position at which a block can be sent to its fastest arrival */
    struct line output;  /* from a frame's position to the time at which it sounds */
    double buffer_seconds;
    bool is_in_sync;
};

void timekeeper_init(struct timekeeper *keeper, const struct sink_settings *settings);

/* The positions to come have nothing to do with those so far; the path is the same. */
void timekeeper_new_timeline(struct timekeeper *keeper);

/* Automatic latency begins again from the setting, or from what the path is known to need. */
void timekeeper_reset_latency(struct timekeeper *keeper, const struct sink_settings *settings);

void timekeeper_take_clock(struct timekeeper *keeper, const struct source_clock *clock,
                           struct instant now);
void timekeeper_take_pong(struct timekeeper *keeper, const struct ping_message *pong, double now);

/* A packet newer than all before it has come; `rate_ratio` is its measured rate over the nominal.
 */
void timekeeper_take_packet(struct timekeeper *keeper, const struct desk *desk, double position,
                            double now, double rate_ratio);

/* Likewise from a source whose measurement can be trusted; call it before the last. */
void timekeeper_take_true_rate(struct timekeeper *keeper, double position, double rate_ratio);

/* A block is complete, by packets that came unasked or from repair packets. */
void timekeeper_take_block(struct timekeeper *keeper, const struct desk *desk, double position,
                           double now, double block_seconds, bool was_repaired);

/* Automatic latency is to leave room for resending, if there is loss, and for the lag of a slower
 * path. `retry_seconds` is 0 if nothing can be asked for. */
void timekeeper_allow_for(struct timekeeper *keeper, double retry_seconds, double lag_seconds,
                          double block_seconds);

/* The source has cut its stream. Its last blocks were late only because it had not yet noticed. */
void timekeeper_take_xrun(struct timekeeper *keeper, double now);

/* How long its fastest packets wait, unless it plays in sync. */
double timekeeper_buffer_seconds(const struct timekeeper *keeper,
                                 const struct sink_settings *settings);

static inline bool timekeeper_has_begun(const struct timekeeper *keeper)
{
    return keeper->arrival.min_delay.has_begun;
}

/* Decides whether the source is too far away to play in sync. Returns the latency that it would
 * need if the patch should hear of that, else 0. */
double timekeeper_judge_distance(struct timekeeper *keeper, const struct desk *desk);

/* The automatic latency at which it could play in sync; 0 if that is unknown or out of bounds. */
double timekeeper_needed_seconds(const struct timekeeper *keeper,
                                 const struct sink_settings *settings);

/* `delay_seconds` is from a frame's position until the audio that it needs can be sent. */
struct placement timekeeper_place(const struct timekeeper *keeper, const struct desk *desk,
                                  double delay_seconds);

/* From capture to output, by the best knowledge of the source's clock; NAN if there is none. */
double timekeeper_real_latency(const struct timekeeper *keeper, const struct placement *placement);
