/* Lays one source's time line on our clock: by the arrival of its fastest packets, or with sync by
 * the time of capture. */
#pragma once

#include "stream/sink/network/sink_context.h"
#include "time/arrival_estimator.h"
#include "time/auto_latency.h"
#include "time/clock_offset.h"
#include "time/loss_meter.h"
#include "time/rate_alarm.h"
#include "time/usual_peak.h"

struct playout_scheduler {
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
    bool is_out_of_sync_range;
    double reported_need_seconds;

    /* For the owner to act on, and to clear. */
    bool has_changed, has_wrong_rate;
    bool had_wrong_slope; /* by a wrong rate, about the latency that it needs */
};

/* How one stream lies on our clock. */
struct playout_placement {
    struct line arrival; /* from the position at which a block can be sent to its fastest arrival */
    struct line output;  /* from a frame's position to the time at which it sounds */
    double buffer_seconds;
    bool is_in_sync;
};

void playout_scheduler_init(struct playout_scheduler *playout,
                            const struct sink_settings *settings);

/* The positions to come have nothing to do with those so far; the path is the same. */
void playout_scheduler_new_timeline(struct playout_scheduler *playout);

/* Automatic latency begins again from the setting, or from what the path is known to need. */
void playout_scheduler_reset_latency(struct playout_scheduler *playout,
                                     const struct sink_settings *settings);

void playout_scheduler_take_clock(struct playout_scheduler *playout,
                                  const struct source_clock *clock, struct instant now);
void playout_scheduler_take_pong(struct playout_scheduler *playout, const struct ping_message *pong,
                                 double now);

/* A packet newer than all before it has come; `rate_ratio` is its measured rate over the nominal.
 */
void playout_scheduler_take_packet(struct playout_scheduler *playout,
                                   const struct sink_context *context, double position, double now,
                                   double rate_ratio);

/* Likewise from a source whose measurement can be trusted; call it before the last. */
void playout_scheduler_take_true_rate(struct playout_scheduler *playout, double position,
                                      double rate_ratio);

/* A block is complete, by packets that came unasked or from repair packets. */
void playout_scheduler_take_block(struct playout_scheduler *playout,
                                  const struct sink_context *context, double position, double now,
                                  double block_seconds, bool was_repaired);

/* Automatic latency is to leave room for resending, if there is loss, and for the lag of a slower
 * path. `retry_seconds` is 0 if nothing can be asked for. */
void playout_scheduler_allow_for(struct playout_scheduler *playout, double retry_seconds,
                                 double lag_seconds, double block_seconds);

/* The source has cut its stream. Its last blocks were late only because it had not yet noticed. */
void playout_scheduler_take_xrun(struct playout_scheduler *playout, double now);

/* How long its fastest packets wait, unless it plays in sync. */
double playout_scheduler_buffer_seconds(const struct playout_scheduler *playout,
                                        const struct sink_settings *settings);

static inline bool playout_scheduler_has_begun(const struct playout_scheduler *playout)
{
    return playout->arrival.min_delay.has_begun;
}

/* Decides whether the source is too far away to play in sync. Returns the latency that it would
 * need if the patch should hear of that, else 0. */
double playout_scheduler_check_sync_range(struct playout_scheduler *playout,
                                          const struct sink_context *context);

/* The automatic latency at which it could play in sync; 0 if that is unknown or out of bounds. */
double playout_scheduler_needed_seconds(const struct playout_scheduler *playout,
                                        const struct sink_settings *settings);

/* `delay_seconds` is from a frame's position until the audio that it needs can be sent. */
struct playout_placement playout_scheduler_place(const struct playout_scheduler *playout,
                                                 const struct sink_context *context,
                                                 double delay_seconds);

/* From capture to output, by the best knowledge of the source's clock; NAN if there is none. */
double playout_scheduler_real_latency(const struct playout_scheduler *playout,
                                      const struct playout_placement *placement);
