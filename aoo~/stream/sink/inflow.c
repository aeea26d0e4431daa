#include "stream/sink/inflow.h"

#include "base/numbers.h"
#include "stream/rate_problem.h"
#include "stream/sink/inflow_loss.h"
#include "stream/sink/inflow_repairs.h"
#include "stream/sink/inflow_requests.h"

#include <stdlib.h>
#include <string.h>

/* Beyond the latency: for a voice that lags, a host that catches up, and packets that come early.
 */
static const double RING_SLACK_SECONDS = 0.25;

/* A stream that is met in its middle is not chased back to its start. One that does not say where
 * it began for us gets less benefit of the doubt. */
static const double LOOK_BACK_SECONDS = 0.1, UNTIMED_LOOK_BACK_SECONDS = 0.02;

/* More than any latency, block, lag and burst together. A format can claim any origin. */
static const double LONGEST_WAIT_SECONDS = 60;

/* Without a packet, beyond a block and the source's burst: the path has stalled, or is down. */
static const double SILENCE_SECONDS = 0.008;

/* As much as automatic latency allows for repair packets; at that, `fec 50` mends 5 % of loss. */
static const double REPAIR_SECONDS = 0.02;

static double ring_seconds(const struct inflow *inflow)
{
    const struct sink_settings *settings = &inflow->path->desk->settings;
    const double setting =
        greater(settings->latency_ms + greater(-settings->offset_ms, 0), settings->buffer_ms) / 1e3;
    const double buffer =
        inflow->is_placed ? lesser(inflow->placement.buffer_seconds, 2e-3 * MAX_LATENCY_MS) : 0;
    const double speed = inflow->is_placed ? 1 / inflow->placement.arrival.slope : 1;
    return greater(speed, 1) * greater(setting, buffer) + RING_SLACK_SECONDS;
}

static struct voice *make_voice(const struct inflow *inflow, bool keeps_place)
{
    struct desk *desk = inflow->path->desk;
    const struct voice_plan plan = {
        .serial = inflow->serial,
        .description = inflow->description,
        .output_rate_hz = desk->output_rate_hz,
        .method = desk->settings.resample_method,
        .is_steered = desk->settings.dynamic_resampling,
        .predicts = desk->settings.conceal,
        .ring_seconds = ring_seconds(inflow),
        .keeps_place = keeps_place,
    };
    struct voice *voice = voice_create(&plan, &desk->filters, &desk->budget);
    if (voice) voice->command.track = inflow->path->track;
    return voice;
}

struct inflow *inflow_create(struct path *path, int32_t salt, const struct format_message *format)
{
    struct inflow *inflow = calloc(1, sizeof *inflow + format->metadata.size);
    if (!inflow) return NULL;
    inflow->path = path;
    inflow->salt = salt;
    inflow->serial = ++path->desk->stream_count;
    inflow->epoch = format->is_timed ? path->epoch : 0;
    inflow->description = *format;
    inflow->description.metadata.bytes = inflow->metadata;
    if (format->metadata.size > 0)
        memcpy(inflow->metadata, format->metadata.bytes, format->metadata.size);
    inflow->newest_seq = -1;
    inflow->repair_at = -INFINITY;
    inflow->newest_at = path->desk->now.seconds;
    inflow->chaser.examined_seq = format->first_seq - 1;
    inflow->cues.settled = inflow->cues.known = format->first_cue;
    const double age = format->clock.card.x - inflow_send_position(inflow, format->first_seq);
    inflow->missed_its_start = age > path->desk->settings.latency_ms / 1e3 + RING_SLACK_SECONDS;

    inflow->voice = make_voice(inflow, false);
    if (!inflow->voice) {
        free(inflow);
        return NULL;
    }
    desk_lend(path->desk, &inflow->voice->command);
    return inflow;
}

void inflow_destroy(struct inflow *inflow)
{
    atomic_store(&inflow->voice->is_dismissed, true);
    chaser_release(&inflow->chaser);
    inflow_release_repairs(inflow);
    cue_inbox_release(&inflow->cues, &inflow->path->desk->budget);
    free(inflow);
}

static void post_schedule(const struct inflow *inflow)
{
    const struct source_clock *clock = &inflow->path->keeper.clock;
    const struct schedule schedule = {
        .is_known = inflow->is_placed,
        .output = inflow->placement.output,
        .buffer_seconds = inflow->placement.buffer_seconds,
        .must_not_be_early = inflow->placement.is_in_sync && inflow->description.tells_true_rate &&
                             !inflow->path->desk->settings.auto_latency,
        .end_frame = inflow->extent.end == STREAM_GOES_ON ? INT64_MAX : inflow->extent.frames,
        .is_cut = inflow->extent.end == STREAM_CUT,
        .captured = {clock->card.x, clock->card.y + clock->wall_offset, clock->card.slope},
        .wall_offset = inflow->path->desk->now.wall_offset,
        .stamp_seconds = inflow->description.stamp_seconds,
    };
    schedule_box_post(&inflow->voice->schedules, &schedule);
}

double inflow_delay_seconds(const struct inflow *inflow)
{
    const struct format *format = &inflow->description.format;
    const int frames = format->block_frames + inflow->voice->reader.lookahead_frames;
    return (double)frames / format->rate_hz + inflow->description.lag_seconds;
}

static void update_placement(struct inflow *inflow)
{
    const struct path *path = inflow->path;
    if (inflow->epoch != path->epoch || !timekeeper_has_begun(&path->keeper)) return;
    const double own = inflow_delay_seconds(inflow);
    const double delay =
        inflow->extent.end == STREAM_GOES_ON ? greater(own, path->open_delay_seconds) : own;
    inflow->placement = timekeeper_place(&path->keeper, path->desk, delay);
    inflow->is_placed = true;
}

static void replace_voice(struct inflow *inflow, bool keeps_place)
{
    struct voice *old = inflow->voice, *voice = make_voice(inflow, keeps_place);
    if (!voice) return;
    block_ring_copy(voice->reader.ring, old->reader.ring);
    inflow->voice = voice;
    update_placement(inflow);
    post_schedule(inflow);
    desk_lend(inflow->path->desk, &voice->command);
    atomic_store(&old->is_dismissed, true);
}

void inflow_revoice(struct inflow *inflow)
{
    replace_voice(inflow, false);
}

void inflow_place(struct inflow *inflow)
{
    update_placement(inflow);
    if (ring_seconds(inflow) > inflow->voice->plan.ring_seconds + RING_SLACK_SECONDS / 2)
        replace_voice(inflow, true);
    post_schedule(inflow);
}

int64_t inflow_unwrap(const struct inflow *inflow, int32_t wire_seq)
{
    if (inflow->newest_seq < 0) return wire_seq;
    const int64_t span = (int64_t)INT32_MAX + 1;
    const int64_t ahead = (int64_t)((uint64_t)(wire_seq - inflow->newest_seq) & INT32_MAX);
    return inflow->newest_seq + (ahead < span / 2 ? ahead : ahead - span);
}

static void take_first_block(struct inflow *inflow, int64_t seq)
{
    struct path *path = inflow->path;
    const double seconds =
        inflow->description.is_timed ? LOOK_BACK_SECONDS : UNTIMED_LOOK_BACK_SECONDS;
    const int64_t look_back =
        2 + (int64_t)(seconds / format_block_seconds(&inflow->description.format));
    if (seq - inflow->description.first_seq > look_back)
        inflow->chaser.examined_seq = max_int64(inflow->chaser.examined_seq, seq - 1);
    if (!inflow->description.is_timed) {
        inflow->epoch = ++path->epoch;
        timekeeper_new_timeline(&path->keeper);
    }
    auto_latency_resume(&path->keeper.auto_latency, path->desk->now.seconds);
    path->keeper.has_changed = true;
}

static void time_packet(struct inflow *inflow, double position, double measured_rate_hz,
                        double arrived)
{
    struct path *path = inflow->path;
    struct timekeeper *keeper = &path->keeper;
    const int rate_hz = inflow->description.format.rate_hz;

    /* A source that does not measure sends the nominal rate. */
    const bool is_measured = measured_rate_hz > 0 && measured_rate_hz != rate_hz &&
                             fabs(rate_hz / measured_rate_hz - 1) <= DLL_MAX_SLOPE_ERROR;
    const double ratio = is_measured ? measured_rate_hz / rate_hz : 1;
    if (is_measured && inflow->description.tells_true_rate)
        timekeeper_take_true_rate(keeper, position, ratio);
    keeper->has_several_paths = path->legs;
    keeper->delay_seconds = inflow_delay_seconds(inflow);
    arrival_estimator_expect_ripple(&keeper->arrival,
                                    format_block_seconds(&inflow->description.format));
    timekeeper_take_packet(keeper, path->desk, position, arrived, ratio);
    if (!keeper->has_wrong_rate) return;
    keeper->has_wrong_rate = false;
    event_post(
        &path->desk->events,
        rate_problem_of_source(&path->endpoint, rate_hz, keeper->arrival.min_delay.measured_slope));
}

/* Returns false for a stray. */
static bool advance(struct inflow *inflow, int64_t seq, const struct data_message *data,
                    double arrived)
{
    struct path *path = inflow->path;
    struct timekeeper *keeper = &path->keeper;
    const double position = inflow_send_position(inflow, seq);
    const bool is_first = inflow->newest_seq < 0;
    const bool is_on_known_line = inflow->epoch == path->epoch && timekeeper_has_begun(keeper);
    if (is_on_known_line && !arrival_estimator_is_plausible(&keeper->arrival, position, arrived))
        return false;
    if (is_first) take_first_block(inflow, seq);
    if (arrived >
        inflow->newest_at + SILENCE_SECONDS + keeper->delay_seconds + keeper->clock.burst_seconds) {
        inflow->resumed_at = arrived;
        inflow->held_seconds =
            min_delay_filter_lateness(&keeper->arrival.min_delay, position, arrived);
    }
    inflow->newest_seq = seq;
    inflow->newest_at = arrived;
    if (inflow->epoch != path->epoch) return true;

    feedback_note_delay(&path->feedback, arrived - position);
    time_packet(inflow, position, data->measured_rate_hz, arrived);
    if (!inflow->is_placed) update_placement(inflow);
    return true;
}

static bool has_likely_size(const struct format *format, const struct data_message *data)
{
    const size_t size = (size_t)data->fragment.total_bytes;
    if (data->is_layered)
        return format->codec == CODEC_PCM && size <= format_max_block_bytes(format);
    return size == 0 || format_allows_block_bytes(format, size);
}

/* A block that was resent or repaired is as late as the buffer allows, so its lateness would only
 * push an automatic latency up and up. */
static void time_block(struct inflow *inflow, struct new_fragment fragment, bool was_lost,
                       double arrived)
{
    struct path *path = inflow->path;
    const double position = inflow_send_position(inflow, fragment.seq);
    const double lateness =
        min_delay_filter_lateness(&path->keeper.arrival.min_delay, position, arrived);

    /* What a stall has held comes all at once, whether or not it was asked for meanwhile. */
    const bool was_held = arrived < inflow->resumed_at + inflow_reorder_seconds(inflow) &&
                          lateness < 2 * inflow->held_seconds;
    const bool was_resent = was_lost && !fragment.is_recovered && !was_held;
    const bool is_telling = fragment.is_recovered ? lateness < REPAIR_SECONDS : !was_resent;
    if (is_telling && inflow->extent.end != STREAM_CUT)
        timekeeper_take_block(&path->keeper, path->desk, position, arrived,
                              format_block_seconds(&inflow->description.format),
                              fragment.is_recovered);
    if (path->desk->settings.auto_latency) inflow_measure_loss(inflow, fragment.seq, was_resent);
}

bool inflow_store(struct inflow *inflow, int64_t seq, const struct data_message *data,
                  double arrived, bool is_recovered)
{
    const struct format *format = &inflow->description.format;
    if (seq < inflow->description.first_seq || !has_likely_size(format, data)) return false;
    if (seq * format->block_frames > MAX_STREAM_FRAMES) return false;
    const bool is_newest = seq > inflow->newest_seq;
    if ((is_newest && !advance(inflow, seq, data, arrived)) || data->is_placeholder) return false;

    const enum assembly_result result = block_ring_add(inflow->voice->reader.ring, seq, data);
    if (result == ASSEMBLY_USELESS) return false;
    const struct new_fragment fragment = {seq, is_newest, is_recovered,
                                          result == ASSEMBLY_COMPLETE};
    const bool was_lost = inflow_note_fragment(inflow, fragment);
    if (fragment.completes && inflow->epoch == inflow->path->epoch)
        time_block(inflow, fragment, was_lost, arrived);
    return true;
}

void inflow_take_data(struct inflow *inflow, const struct data_message *data, double arrived)
{
    const int64_t seq = inflow_unwrap(inflow, data->fragment.seq);
    if (inflow_store(inflow, seq, data, arrived, false))
        inflow_use_for_repair(inflow, seq, &data->fragment, arrived);
}

static double cue_overdue_at(const struct inflow *inflow)
{
    return inflow->path->desk->now.seconds + inflow_reorder_seconds(inflow);
}

static void skip_old_cues(struct inflow *inflow, int64_t count)
{
    if (inflow->missed_its_start) inflow->cues.settled = inflow->cues.known = count;
    inflow->missed_its_start = false;
}

void inflow_take_cue(struct inflow *inflow, const struct cue_message *cue)
{
    if (!inflow->description.is_timed) return;
    struct track *track = inflow->path->track;
    skip_old_cues(inflow, cue->fragment.seq);
    struct event *event =
        cue_inbox_add(&inflow->cues, cue, cue_overdue_at(inflow), &inflow->path->desk->budget);
    if (!event) return;
    const int64_t bytes = (int64_t)(sizeof *event + event->content.size);
    if (atomic_load(&track->meters.waiting_cue_bytes) + bytes > MAX_WAITING_CUE_BYTES) {
        desk_report_problem(
            inflow->path->desk, &inflow->path->endpoint,
            "stream messages dropped: at most 16 MiB of them can wait to be played");
        free(event);
        return;
    }
    atomic_fetch_add(&track->meters.waiting_cue_bytes, bytes);
    event->frame = (int64_t)inflow->serial;
    event_post(&track->new_cues, event);
}

void inflow_take_extent(struct inflow *inflow, const struct extent_message *extent)
{
    skip_old_cues(inflow, extent->cues);
    cue_inbox_expect(&inflow->cues, extent->cues, cue_overdue_at(inflow),
                     &inflow->path->desk->budget);
    const bool ends_sooner =
        inflow->extent.end == STREAM_GOES_ON || extent->frames < inflow->extent.frames;
    if (extent->end == STREAM_GOES_ON || !ends_sooner) return;
    inflow->extent = *extent;
    if (extent->end == STREAM_CUT && inflow->epoch == inflow->path->epoch)
        timekeeper_take_xrun(&inflow->path->keeper, inflow->path->desk->now.seconds);
    post_schedule(inflow);
}

double inflow_played_out_at(const struct inflow *inflow)
{
    if (!inflow->is_placed) return inflow->newest_at;
    const struct format *format = &inflow->description.format;
    const int64_t frames = (inflow->newest_seq + 1) * format->block_frames;
    const double end = inflow->description.origin + (double)frames / format->rate_hz;
    const double at = greater(line_at(inflow->placement.output, end),
                              inflow->newest_at + inflow->placement.buffer_seconds);
    return lesser(at, inflow->newest_at + LONGEST_WAIT_SECONDS);
}
