/* Decides when one source's audio is played, by mapping its time line to our clock. Without sync
 * that is a set time after its fastest packets arrive; with sync, a set time after it was captured.
 * playout_scheduler.c measures, and playout_placement.c decides. Each session has one. For the
 * network thread. */
#pragma once

#include "stream/sink.h"
#include "time/arrival_estimator.h"
#include "time/auto_latency.h"
#include "time/clock_offset.h"
#include "time/loss_meter.h"
#include "time/median_peak.h"
#include "time/wrong_rate_detector.h"

struct playout_scheduler {
    bool is_timed; /* the source tells us its clock */
    struct source_clock clock;
    struct arrival_estimator arrival;
    double began_at;
    struct wrong_rate_detector wrong_rate;
    struct auto_latency auto_latency;
    struct loss_meter loss;
    struct clock_offset offset;

    /* From its monotonic clock to ours, by way of the wall clocks. */
    struct min_delay_filter wall_clocks;

    double position;          /* of the newest block that has arrived */
    double delay_seconds;     /* the newest stream's: block, lag and look-ahead */
    double tolerable_seconds; /* its buffer, as last worked out: packets may be this late */
    bool has_several_paths;
    double held_seconds; /* see hold_place() */

    /* With sync. */
    struct median_peak median_peak;
    double usual_buffer_seconds; /* its buffer while it is out of range */
    bool is_out_of_sync_range;
    double reported_need_seconds;
    double audio_seconds; /* in all the blocks that have been timed */

    /* For the owner to act on, and to clear. */
    bool has_changed, has_wrong_rate;
    bool had_wrong_slope; /* so the latency that it seemed to need was wrong */
};

/* Where one stream's time line lies on our clock. */
struct playout_placement {
    struct line arrival; /* from the position at which a block can be sent to its fastest arrival */
    struct line output;  /* from a frame's position to the time at which it sounds */
    double buffer_seconds;
    bool is_in_sync;
};

void playout_scheduler_init(struct playout_scheduler *playout,
                            const struct sink_settings *settings);

/* The source has a new time line. What is known of its clocks is dropped, and what is known of the
 * network is kept. */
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
                                   const struct sink_settings *settings, double position,
                                   double now, double rate_ratio);

/* For a source whose measured rate can be trusted. Call it before playout_scheduler_take_packet().
 */
void playout_scheduler_take_true_rate(struct playout_scheduler *playout, double position,
                                      double rate_ratio);

/* A block is complete, without having been resent. `was_repaired` says that FEC has recovered it.
 */
void playout_scheduler_take_block(struct playout_scheduler *playout,
                                  const struct sink_settings *settings, double position, double now,
                                  double block_seconds, bool was_repaired);

/* Automatic latency is to leave room for resending, if there is loss, and for the lag of a slower
 * path. `retry_seconds` is 0 if nothing can be asked for. */
void playout_scheduler_allow_for(struct playout_scheduler *playout, double retry_seconds,
                                 double lag_seconds, double block_seconds);

/* The source has cut its stream after an xrun. Its last blocks were late because of that and not
 * the network, so automatic latency forgets them. */
void playout_scheduler_take_xrun(struct playout_scheduler *playout, double now);

/* How long its fastest packets wait, unless it plays in sync. */
double playout_scheduler_buffer_seconds(const struct playout_scheduler *playout,
                                        const struct sink_settings *settings);

static inline bool playout_scheduler_has_begun(const struct playout_scheduler *playout)
{
    return playout->arrival.min_delay.has_begun;
}

/* Decides whether the source's packets take too long for it to play in sync. Returns the latency
 * that it would need, if the host should be told of that; else 0. `common_latency_seconds` stands
 * for the setting when both sync and automatic latency are on. */
double playout_scheduler_check_sync_range(struct playout_scheduler *playout,
                                          const struct sink_settings *settings,
                                          double common_latency_seconds);

/* The automatic latency at which it could play in sync; 0 if that is unknown or out of bounds. */
double playout_scheduler_needed_seconds(const struct playout_scheduler *playout,
                                        const struct sink_settings *settings);

/* `delay_seconds` is from a frame's position until the audio that it needs can be sent. */
struct playout_placement playout_scheduler_place(const struct playout_scheduler *playout,
                                                 const struct sink_settings *settings,
                                                 double common_latency_seconds,
                                                 double delay_seconds);

/* From capture to output, by the best knowledge of the source's clock; NAN if there is none. */
double playout_scheduler_real_latency(const struct playout_scheduler *playout,
                                      const struct playout_placement *placement);
