#include "stream/source/outflow.h"

#include "base/numbers.h"
#include "stream/source/delivery.h"
#include "stream/source/path_mtu.h"
#include "stream/source/rendition.h"

#include <stdlib.h>
#include <string.h>

static const double HISTORY_STEP_SECONDS = 0.05, DEFAULT_HISTORY_SECONDS = 1;
enum { MAX_HISTORY_BLOCKS = 1 << 16, MAX_HISTORY_BYTES = 256 << 20, HISTORY_CUES = 1024 };

/* Nobody asks for what is older than their latency. Not every sink says what that is. */
static double needed_history_seconds(const struct station *station, bool *is_known)
{
    double longest = 0;
    *is_known = true;
    for (int slot = 0; slot < station->targets.slot_count; slot++) {
        const struct target *target = station->targets.slots[slot];
        if (!target || !target->active) continue;
        if (!target_is_one_sink(target) || target->listener_count == 0 ||
            target->listeners->buffer_seconds <= 0)
            *is_known = false;
        else
            longest = greater(longest, target->listeners->buffer_seconds +
                                           target->listeners->round_trip.seconds);
    }
    return HISTORY_STEP_SECONDS * ceil(1 + 1.5 * longest / HISTORY_STEP_SECONDS);
}

double outflow_history_seconds(const struct station *station)
{
    if (station->settings.history_ms >= 0) return station->settings.history_ms / 1e3;
    bool is_known;
    return clamp(needed_history_seconds(station, &is_known), DEFAULT_HISTORY_SECONDS,
                 MAX_HISTORY_MS / 1e3);
}

/* A short history stays in the cache. */
static double kept_history_seconds(const struct station *station)
{
    bool is_known;
    const double needed = needed_history_seconds(station, &is_known);
    return lesser(outflow_history_seconds(station), is_known ? needed : INFINITY);
}

static int history_blocks(const struct outflow *outflow)
{
    const struct format *format = &outflow->description.format;
    const double wanted = kept_history_seconds(outflow->station) / format_block_seconds(format);
    const double affordable = MAX_HISTORY_BYTES / (1 + (double)format_max_block_bytes(format));
    const int for_repairs = outflow->station->settings.fec_percent > 0 ? MAX_REPAIR_SPAN : 0;
    return 1 +
           (int)lesser(greater(ceil(wanted), for_repairs), lesser(affordable, MAX_HISTORY_BLOCKS));
}

void outflow_configure(struct outflow *outflow)
{
    history_resize(&outflow->blocks, history_blocks(outflow));
}

static void stop_capturing(struct outflow *outflow)
{
    packer_release(&outflow->packer);
    encoder_destroy(outflow->encoder);
    filter_cache_return(&outflow->station->filters, outflow->filter);
    outflow->encoder = NULL;
    outflow->filter = NULL;
    outflow->finished_at = outflow->station->now.seconds;
}

void outflow_destroy(struct outflow *outflow)
{
    stop_capturing(outflow);
    history_release(&outflow->blocks);
    history_release(&outflow->cues);
    for (int i = 0; i < outflow->share_count; i++) rendition_release(&outflow->shares[i]);
    free(outflow->shares);
    free(outflow);
}

static bool start_capturing(struct outflow *outflow, const struct outflow_plan *plan)
{
    struct station *station = outflow->station;
    if (plan->format.rate_hz != outflow->card_rate_hz) {
        outflow->filter = filter_cache_borrow(&station->filters, station->settings.resample_method,
                                              outflow->card_rate_hz, plan->format.rate_hz);
        if (!outflow->filter) return false;
    }
    outflow->encoder = encoder_create(&plan->format);
    return outflow->encoder && history_resize(&outflow->blocks, history_blocks(outflow)) &&
           packer_init(&outflow->packer, &plan->format, outflow->card_rate_hz, outflow->filter,
                       plan->span);
}

static double lookahead_seconds(const struct outflow *outflow)
{
    if (!outflow->filter) return 0;
    return (double)resample_filter_lookahead_frames(outflow->filter) / outflow->card_rate_hz;
}

struct outflow *outflow_create(struct station *station, const struct outflow_plan *plan,
                               const struct chunk *first)
{
    struct outflow *outflow = calloc(1, sizeof *outflow + plan->metadata.size);
    if (!outflow) return NULL;
    outflow->serial = plan->serial;
    outflow->station = station;
    outflow->salt = random_int31(&station->random);
    outflow->first_frame = first->first_frame;
    outflow->card_rate_hz = first->rate_hz;
    outflow->extent_at = INFINITY;
    if (plan->metadata.size > 0)
        memcpy(outflow->metadata, plan->metadata.bytes, plan->metadata.size);
    outflow->description = (struct format_message){
        .format = plan->format,
        .is_timed = true,
        .follows_on = plan->follows_on,
        .metadata = {plan->metadata.type, plan->metadata.size, outflow->metadata},
    };
    if (!start_capturing(outflow, plan)) {
        outflow_destroy(outflow);
        return NULL;
    }
    const double codec_delay =
        (double)encoder_delay_frames(outflow->encoder) / plan->format.rate_hz;
    outflow->description.origin = first->position - codec_delay;
    outflow->description.lag_seconds = codec_delay + lookahead_seconds(outflow);
    return outflow;
}

static bool is_last_block(const struct outflow *outflow, int64_t seq)
{
    const int64_t frames = (seq + 1) * outflow->description.format.block_frames;
    return outflow->extent.end != STREAM_GOES_ON && frames >= outflow->extent.frames;
}

static bool has_sent_everything(const struct outflow *outflow)
{
    return is_last_block(outflow, outflow->next_seq - 1);
}

static void send_block(void *context, struct planes block)
{
    struct outflow *outflow = context;
    if (has_sent_everything(outflow)) return;
    const struct station *station = outflow->station;
    const struct format *format = &outflow->description.format;
    struct record *record =
        history_add(&outflow->blocks, outflow->next_seq, format_max_block_bytes(format));
    if (record) {
        const double slope = station->settings.dynamic_resampling ? station->clock.card.slope : 1;
        record->size = encoder_encode(outflow->encoder, block, record->bytes);
        record->fragment_bytes = path_mtu_fragment_bytes(station, NULL, record->size);
        record->measured_rate_hz = format->rate_hz / slope;
        record->sent_at = station->now.seconds;
        const struct original_block original = {block, format->tuning};
        outflow->original = &original;
        deliver_block(outflow, record, block, is_last_block(outflow, outflow->next_seq));
        outflow->original = NULL;
    }
    outflow->next_seq++;
}

void outflow_feed(struct outflow *outflow, const struct chunk *chunk)
{
    packer_feed(&outflow->packer, chunk, send_block, outflow);
    if (has_sent_everything(outflow)) stop_capturing(outflow);
}

/* A sink that is not told where the stream ends would predict on from there, unless it ends in
 * silence. */
static int closing_frames(const struct station *station)
{
    for (int slot = 0; slot < station->targets.slot_count; slot++) {
        const struct target *target = station->targets.slots[slot];
        if (target && target->active && !target->knows_additions) return 2 * SILENT_END_FRAMES;
    }
    return 0;
}

void outflow_end(struct outflow *outflow, int64_t frame, int fade_frames)
{
    struct span *span = &outflow->packer.span;
    if (frame + fade_frames >= span->end) return;
    span->end = frame + fade_frames;
    if (fade_frames > 0) {
        span->fade_out_from = frame;
        span->fade_out_frames = fade_frames;
    }
    const double seconds = (double)(span->end - outflow->first_frame) / outflow->card_rate_hz +
                           outflow->description.lag_seconds;
    outflow->extent.end = STREAM_ENDED;
    outflow->extent.frames = (int64_t)ceil(seconds * outflow->description.format.rate_hz - 1e-3) +
                             closing_frames(outflow->station);
    deliver_extent(outflow, true);
    if (has_sent_everything(outflow)) deliver_final_repairs(outflow);
}

void outflow_cut(struct outflow *outflow)
{
    outflow->packer.span.end = outflow->packer.span.first;
    outflow->extent.end = STREAM_CUT;
    outflow->extent.frames = (int64_t)outflow->next_seq * outflow->description.format.block_frames;
    deliver_extent(outflow, true);
    stop_capturing(outflow);
}

void outflow_add_cue(struct outflow *outflow, double position, int32_t channel,
                     const struct typed_data *content)
{
    if (!history_resize(&outflow->cues, HISTORY_CUES)) return;
    struct record *record = history_add(&outflow->cues, outflow->extent.cues, content->size);
    if (!record) return;
    memcpy(record->bytes, content->bytes, content->size);
    record->size = content->size;
    record->fragment_bytes = path_mtu_fragment_bytes(outflow->station, NULL, record->size);
    record->sent_at = outflow->station->now.seconds;
    record->cue.position = position;
    record->cue.channel = channel;
    record->cue.type = content->type;
    deliver_cue(outflow, record);
    outflow->extent.cues++;
    deliver_extent(outflow, false);
}
