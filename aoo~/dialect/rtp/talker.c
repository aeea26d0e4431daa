#include "dialect/rtp/talker.h"

#include "time/dll.h"
#include "wire/ntp.h"

#include <stdlib.h>

static const double MAX_LATE_SECONDS = 2, MAX_EARLY_SECONDS = 0.5;
static const double SILENCE_SECONDS = 0.01;

/* A small change of slope is measured over a long time, and a large one as soon as it shows. */
static const double SLOPE_SECONDS = 4, QUICK_SLOPE_SECONDS = 0.4, SMALL_SLOPE_CHANGE = 1e-3;
enum { NEW_SLOPE_SPANS = 3 };

struct call {
    struct talker *talker;
    const struct adapter_context *context;
};

static bool is_opus(const struct talker *talker)
{
    return talker->ingress.payload.codec == CODEC_OPUS;
}

static double position_of(const struct talker *talker, int64_t frame)
{
    return (double)frame / talker->ingress.payload.rate_hz;
}

static int64_t frame_of(const struct talker *talker, uint32_t timestamp)
{
    return talker->end_frame + (int32_t)(timestamp - talker->end_timestamp);
}

static void hand_in(const struct talker *talker, const struct adapter_context *context,
                    struct message *message)
{
    message->from_id = talker->endpoint.id;
    message->salt = talker->salt;
    context->deliver(context, &talker->endpoint.address, message);
}

static void take_block(void *owner, int64_t seq, const uint8_t *bytes, size_t size)
{
    const struct call *call = owner;
    const struct fragment fragment = {(int32_t)((call->talker->first_seq + seq) & INT32_MAX),
                                      (int32_t)size, .count = 1, .size = size, .bytes = bytes};
    hand_in(call->talker, call->context,
            &(struct message){.kind = MESSAGE_DATA, .data.fragment = fragment});
}

static int64_t skipped_frames(const struct talker *talker)
{
    return (int64_t)talker->first_seq * talker->block_frames;
}

static void describe(struct talker *talker, const struct adapter_context *context)
{
    struct format_message format = {
        .format = rtp_format_of(&talker->ingress.payload, talker->block_frames),
        .is_timed = true,
        .cannot_resend = true,
        .clock = talker->clock,
        .origin = position_of(talker, talker->origin_frame - skipped_frames(talker)),
        .first_seq = talker->first_seq,
    };
    const double newest = position_of(talker, talker->end_frame);
    format.clock.card.x = newest;
    format.clock.card.y = line_at(talker->clock.card, newest);
    talker->owes_format = false;
    hand_in(talker, context, &(struct message){.kind = MESSAGE_FORMAT, .format = format});
}

/* Until a report says better, the first packet is taken to have come at once. */
static void begin_timeline(struct talker *talker, const struct adapter_context *context,
                           uint32_t timestamp)
{
    talker->clock = (struct source_clock){.timeline = random_next(context->random),
                                          .card = {0, context->now.seconds, 1},
                                          .wall_offset = context->now.wall_offset};
    talker->slope_anchor.slope = talker->last_span.slope = 0;
    talker->end_frame = 0;
    talker->end_timestamp = timestamp;
}

struct talker *talker_create(const struct endpoint *endpoint, const struct rtp_payload *payload,
                             double now)
{
    struct talker *talker = calloc(1, sizeof *talker);
    if (!talker) return NULL;
    talker->endpoint = *endpoint;
    talker->ingress.payload = *payload;
    talker->born_at = talker->heard_at = talker->copied_at = now;
    talker->ends_at = INFINITY;
    return talker;
}

void talker_destroy(struct talker *talker)
{
    ingress_release(&talker->ingress);
    reblocker_release(&talker->reblocker);
    free(talker);
}

void talker_end(struct talker *talker, const struct adapter_context *context)
{
    talker->ends_at = INFINITY;
    if (!talker->is_sounding) return;
    talker->is_sounding = false;
    const int64_t frames = talker->end_frame - talker->origin_frame;
    if (!is_opus(talker))
        reblocker_finish(&talker->reblocker, frames,
                         (struct block_taker){take_block, &(struct call){talker, context}});
    const struct extent_message extent = {.end = STREAM_CUT,
                                          .frames = skipped_frames(talker) + frames};
    hand_in(talker, context, &(struct message){.kind = MESSAGE_EXTENT, .extent = extent});
}

/* A sink fades in a stream that it does not get from block 0 on. */
static void begin_stream(struct talker *talker, const struct adapter_context *context,
                         int64_t frame, bool is_start_of_sound)
{
    reblocker_clear(&talker->reblocker);
    talker->is_sounding = talker->owes_format = true;
    talker->salt = random_int31(context->random);
    talker->first_seq = is_start_of_sound ? 0 : 1;
    talker->origin_frame = frame;
}

/* Whether its timestamp can be squared with the packets before, and with the time since. */
static bool is_on_timeline(const struct talker *talker, const struct rtp_packet *packet, double now)
{
    const struct arrivals *arrivals = &talker->arrivals;
    if (arrivals->packets == 0) return true;
    const double ahead =
        position_of(talker, frame_of(talker, packet->timestamp) - talker->end_frame);
    const double slack = is_opus(talker) ? position_of(talker, RTP_OPUS_SLACK_FRAMES) : 0;
    if (ahead < 0 && arrivals_lead(arrivals, packet) > 0)
        return ahead > -arrivals->last_seconds - slack;
    return ahead > -MAX_LATE_SECONDS && ahead < now - arrivals->last_at + MAX_EARLY_SECONDS;
}

/* One packet that is far off is a stray; the second in a row is believed. */
static bool follow_timestamps(struct talker *talker, const struct adapter_context *context,
                              const struct rtp_packet *packet, int frames)
{
    const bool confirms = talker->has_stray && packet->timestamp == talker->stray_end_timestamp;
    const bool fits = is_on_timeline(talker, packet, context->now.seconds);
    talker->has_stray = !fits && !confirms;
    talker->stray_end_timestamp = packet->timestamp + (uint32_t)frames;
    if (fits || !confirms) return fits;
    talker_end(talker, context);
    begin_timeline(talker, context, packet->timestamp);
    talker->arrivals = (struct arrivals){0};
    return true;
}

/* False without memory. */
static bool take_first_packet(struct talker *talker, const struct adapter_context *context,
                              const struct rtp_packet *packet, int frames)
{
    if (!is_opus(talker) &&
        !reblocker_init(&talker->reblocker, frames, rtp_frame_bytes(&talker->ingress.payload)))
        return false;
    talker->block_frames = is_opus(talker) ? frames : talker->reblocker.block_frames;
    begin_timeline(talker, context, packet->timestamp);
    if (talker->has_report) talker_take_report(talker, &talker->report);
    return true;
}

/* Returns the packet's first frame. A gap in which no packet is missing is a pause, and nothing to
 * conceal. */
static int64_t place_pcm(struct talker *talker, const struct adapter_context *context,
                         const struct rtp_packet *packet)
{
    const int64_t frame = frame_of(talker, packet->timestamp);
    const bool is_next = arrivals_lead(&talker->arrivals, packet) == 1;
    if (frame > talker->end_frame && (is_next || packet->has_marker)) talker_end(talker, context);
    if (!talker->is_sounding && frame >= talker->end_frame)
        begin_stream(talker, context, frame, packet->has_marker);
    return frame;
}

/* Likewise. The marker tells nothing here: ffmpeg sets it on every packet. A stream has blocks of
 * one length, so another length begins another stream. */
static int64_t place_opus(struct talker *talker, const struct adapter_context *context,
                          const struct rtp_packet *packet, int frames)
{
    const int lead = talker->arrivals.packets ? arrivals_lead(&talker->arrivals, packet) : 1;
    const int64_t expected = talker->end_frame + (int64_t)(lead - 1) * talker->block_frames;
    const int64_t stamped = frame_of(talker, packet->timestamp);
    const bool follows = llabs(stamped - expected) <= RTP_OPUS_SLACK_FRAMES;
    int64_t frame = follows ? expected : stamped;
    if (lead > 0) frame = max_int64(frame, talker->end_frame);
    if (frame < talker->end_frame) return frame;

    if (!follows || frames != talker->block_frames) talker_end(talker, context);
    talker->block_frames = frames;
    if (!talker->is_sounding) begin_stream(talker, context, frame, false);
    return frame;
}

static void play(void *owner, const struct rtp_packet *packet, int frames)
{
    struct talker *talker = ((struct call *)owner)->talker;
    const struct adapter_context *context = ((struct call *)owner)->context;
    if (talker->block_frames == 0 && !take_first_packet(talker, context, packet, frames)) return;
    if (!follow_timestamps(talker, context, packet, frames)) return;
    const int64_t frame = is_opus(talker) ? place_opus(talker, context, packet, frames)
                                          : place_pcm(talker, context, packet);

    arrivals_note(&talker->arrivals, packet, frames, talker->ingress.payload.rate_hz,
                  context->now.seconds);
    if (frame + frames > talker->end_frame) {
        talker->end_frame = frame + frames;
        talker->end_timestamp = packet->timestamp + (uint32_t)frames;
    }
    const double block_seconds = position_of(talker, talker->block_frames);
    const double burst_seconds = greater(talker->arrivals.burst_seconds - block_seconds, 0);
    talker->owes_format |= burst_seconds != talker->clock.burst_seconds;
    talker->clock.burst_seconds = burst_seconds;

    if (talker->owes_format && talker->is_sounding) describe(talker, context);
    const int64_t offset = frame - talker->origin_frame;
    if (!is_opus(talker))
        reblocker_add(&talker->reblocker, offset, packet->bytes, frames,
                      (struct block_taker){take_block, owner});
    else if (frames == talker->block_frames && offset >= 0 && offset % frames == 0)
        take_block(owner, offset / frames, packet->bytes, packet->size);
}

/* The stream ends with the last block that was all right. */
static void retract(void *owner, uint32_t timestamp)
{
    struct talker *talker = ((struct call *)owner)->talker;
    if (!talker->is_sounding) return;
    const int64_t right = max_int64(frame_of(talker, timestamp) - talker->origin_frame, 0);
    const int64_t excess =
        talker->end_frame - talker->origin_frame - (right - right % talker->block_frames);
    if (excess > 0 && excess < talker->ingress.payload.rate_hz) {
        talker->end_frame -= excess;
        talker->end_timestamp -= (uint32_t)excess;
    }
    talker_end(talker, ((struct call *)owner)->context);
}

bool talker_take_packet(struct talker *talker, const struct adapter_context *context,
                        const struct rtp_packet *packet)
{
    const double now = context->now.seconds;
    struct call call = {talker, context};
    const bool is_new =
        ingress_add(&talker->ingress, packet, now, (struct packet_taker){play, retract, &call});
    talker->heard_at = now;
    if (!is_new) talker->copied_at = now;
    talker_service(talker, context);
    return is_new;
}

double talker_service(struct talker *talker, const struct adapter_context *context)
{
    struct call call = {talker, context};
    return ingress_service(&talker->ingress, context->now.seconds,
                           (struct packet_taker){play, retract, &call});
}

/* A step shows in one span between reports, and a new rate in several alike. That needs no packets,
 * whose pace is uneven while a sender is still measuring its sound card. */
static bool has_new_slope(struct talker *talker, struct line card)
{
    const struct line last = talker->last_span;
    if (last.slope != 0 && fabs(card.x - last.x) < QUICK_SLOPE_SECONDS) return false;
    const double slope = last.slope != 0 ? (card.y - last.y) / (card.x - last.x) : card.slope;
    const double change = fabs(slope - card.slope);
    talker->last_span = (struct line){card.x, card.y, slope};
    const bool is_alike = change > SMALL_SLOPE_CHANGE && fabs(slope - last.slope) < change / 8;
    talker->alike_spans = is_alike ? min_int(talker->alike_spans + 1, NEW_SLOPE_SPANS) : 1;
    return talker->alike_spans == NEW_SLOPE_SPANS && fabs(slope - 1) < DLL_MAX_SLOPE_ERROR;
}

/* A step of the sender's wall clock or timestamps looks like a new rate. But the packets do not
 * bear it out, or the last span does not, or it is too steep for one, and must not be spread over a
 * longer span. */
static double measure_slope(struct talker *talker, struct line card)
{
    const double lag =
        greater(talker->arrivals.last_at, talker->born_at) - position_of(talker, talker->end_frame);
    const struct line anchor = talker->slope_anchor;
    const double span = card.x - anchor.x, elapsed = card.y - anchor.y;
    if (anchor.slope != 0 && fabs(span) < QUICK_SLOPE_SECONDS) return card.slope;

    bool is_taken = false;
    if (anchor.slope != 0) {
        const double surprise = fabs(elapsed - span * card.slope);
        const bool is_small = surprise < SMALL_SLOPE_CHANGE * fabs(span);
        const bool is_borne_out = fabs(elapsed - span - (lag - talker->anchor_lag)) < surprise / 2;
        const bool is_due = fabs(span) >= SLOPE_SECONDS;
        const bool is_step = fabs(elapsed / span - 1) >= DLL_MAX_SLOPE_ERROR;
        const bool is_even = fabs(elapsed - span * talker->last_span.slope) < surprise / 2;
        is_taken = is_due && !is_step && (is_small || (is_borne_out && is_even));
        if (!is_taken && !is_due && !is_step) return card.slope;
    }
    talker->slope_anchor = card;
    talker->anchor_lag = lag;
    return is_taken ? elapsed / span : card.slope;
}

bool talker_is_news(const struct talker *talker, const struct sender_report *report)
{
    const struct sender_report *last = &talker->report;
    return !talker->has_report || report->ntp_time == 0 || last->ntp_time == 0 ||
           (int64_t)(report->ntp_time - last->ntp_time) > 0 ||
           report->arrived >= last->arrived + RTCP_COPY_SECONDS;
}

void talker_take_report(struct talker *talker, const struct sender_report *report)
{
    talker->report = *report;
    talker->has_report = true;
    if (report->ntp_time == 0 || talker->block_frames == 0) return; /* no clock, or no audio */

    struct line card = {position_of(talker, frame_of(talker, report->timestamp)),
                        ntp_to_wall(report->ntp_time) - talker->clock.wall_offset,
                        talker->clock.card.slope};
    if (has_new_slope(talker, card)) {
        card.slope = talker->last_span.slope;
        talker->slope_anchor.slope = 0;
    }
    card.slope = measure_slope(talker, card);
    talker->clock.card = card;
    talker->owes_format = true;
}

void talker_take_round_trip(struct talker *talker, const struct adapter_context *context,
                            double seconds)
{
    if (!talker->is_sounding || talker->report.ntp_time == 0) return;
    const double answered = ntp_to_wall(talker->report.ntp_time) - talker->clock.wall_offset;
    const struct ping_message pong = {context->now.seconds - seconds, answered, answered,
                                      .clock = talker->clock};
    hand_in(talker, context, &(struct message){.kind = MESSAGE_SOURCE_PONG, .ping = pong});
}

double talker_silent_at(const struct talker *talker)
{
    return talker->arrivals.last_at + 2 * talker->arrivals.burst_seconds + SILENCE_SECONDS;
}
