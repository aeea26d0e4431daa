#include "dialect/rtp/remote_sender.h"

#include "wire/ntp.h"

#include <stdlib.h>

/* A timestamp is on the sender's time line if it is at most this far behind the newest, or this far
 * ahead of the time that has passed. */
static const double MAX_LATE_SECONDS = 2, MAX_EARLY_SECONDS = 0.5;

/* A sender has stopped when nothing has come for this many of its bursts, plus this time. */
static const double SILENT_BURSTS = 2, SILENCE_SECONDS = 0.01;

struct call {
    struct remote_sender *sender;
    const struct adapter_context *context;
};

static bool is_opus(const struct remote_sender *sender)
{
    return sender->filter.payload.codec == CODEC_OPUS;
}

static double position_of(const struct remote_sender *sender, int64_t frame)
{
    return (double)frame / sender->filter.payload.rate_hz;
}

static int64_t frame_of(const struct remote_sender *sender, uint32_t timestamp)
{
    return sender->end_frame + (int32_t)(timestamp - sender->end_timestamp);
}

static void deliver(const struct remote_sender *sender, const struct adapter_context *context,
                    struct message *message)
{
    message->from_id = sender->endpoint.id;
    message->salt = sender->salt;
    context->deliver(context, &sender->endpoint.address, message);
}

static void take_block(void *owner, int64_t seq, const uint8_t *bytes, size_t size)
{
    const struct call *call = owner;
    const struct fragment fragment = {(int32_t)((call->sender->first_seq + seq) & INT32_MAX),
                                      (int32_t)size, .count = 1, .size = size, .bytes = bytes};
    deliver(call->sender, call->context,
            &(struct message){.kind = MESSAGE_DATA, .data.fragment = fragment});
}

static int64_t skipped_frames(const struct remote_sender *sender)
{
    return (int64_t)sender->first_seq * sender->block_frames;
}

static void deliver_format(struct remote_sender *sender, const struct adapter_context *context)
{
    struct format_message format = {
        .format = rtp_format_of(&sender->filter.payload, sender->block_frames),
        .is_timed = true,
        .cannot_resend = true,
        .clock = sender->clock,
        .origin = position_of(sender, sender->origin_frame - skipped_frames(sender)),
        .first_seq = sender->first_seq,
    };
    const double newest = position_of(sender, sender->end_frame);
    format.clock.card.x = newest;
    format.clock.card.y = line_at(sender->clock.card, newest);
    sender->must_send_format = false;
    deliver(sender, context, &(struct message){.kind = MESSAGE_FORMAT, .format = format});
}

/* Until a sender report gives the true clock, the first packet is taken to have arrived without
 * delay. */
static void begin_timeline(struct remote_sender *sender, const struct adapter_context *context,
                           uint32_t timestamp)
{
    sender->clock = (struct source_clock){.timeline = random_next(context->random),
                                          .card = {0, context->now.seconds, 1},
                                          .wall_offset = context->now.wall_offset};
    sender->rate = (struct sender_rate){0};
    sender->end_frame = 0;
    sender->end_timestamp = timestamp;
}

struct remote_sender *remote_sender_create(const struct endpoint *endpoint,
                                           const struct rtp_payload *payload, double now)
{
    struct remote_sender *sender = calloc(1, sizeof *sender);
    if (!sender) return NULL;
    sender->endpoint = *endpoint;
    sender->filter.payload = *payload;
    sender->created_at = sender->heard_at = sender->duplicate_at = now;
    sender->ends_at = INFINITY;
    return sender;
}

void remote_sender_destroy(struct remote_sender *sender)
{
    input_filter_release(&sender->filter);
    reblocker_release(&sender->reblocker);
    free(sender);
}

void remote_sender_end(struct remote_sender *sender, const struct adapter_context *context)
{
    sender->ends_at = INFINITY;
    if (!sender->has_stream) return;
    sender->has_stream = false;
    const int64_t frames = sender->end_frame - sender->origin_frame;
    if (!is_opus(sender))
        reblocker_finish(&sender->reblocker, frames,
                         (struct block_handler){take_block, &(struct call){sender, context}});
    const struct extent_message extent = {.end = STREAM_CUT,
                                          .frames = skipped_frames(sender) + frames};
    deliver(sender, context, &(struct message){.kind = MESSAGE_EXTENT, .extent = extent});
}

/* A sink fades in a stream that it does not get from block 0 on. So a stream that begins in the
 * middle of a sound begins with block 1. */
static void begin_stream(struct remote_sender *sender, const struct adapter_context *context,
                         int64_t frame, bool is_start_of_sound)
{
    reblocker_clear(&sender->reblocker);
    sender->has_stream = sender->must_send_format = true;
    sender->salt = random_int31(context->random);
    sender->first_seq = is_start_of_sound ? 0 : 1;
    sender->origin_frame = frame;
}

/* Whether the packet's timestamp fits the packets before it, and the time that has passed
 * since. */
static bool is_on_timeline(const struct remote_sender *sender, const struct rtp_packet *packet,
                           double now)
{
    const struct reception_stats *stats = &sender->stats;
    if (stats->packets == 0) return true;
    const double ahead =
        position_of(sender, frame_of(sender, packet->timestamp) - sender->end_frame);
    const double slack = is_opus(sender) ? position_of(sender, RTP_OPUS_SLACK_FRAMES) : 0;
    if (ahead < 0 && reception_stats_lead(stats, packet) > 0)
        return ahead > -stats->last_seconds - slack;
    return ahead > -MAX_LATE_SECONDS && ahead < now - stats->last_at + MAX_EARLY_SECONDS;
}

/* Returns whether to play the packet. One that is far off the time line is dropped. If the next
 * continues from it, the timestamps have jumped, and a new time line begins. */
static bool follow_timestamps(struct remote_sender *sender, const struct adapter_context *context,
                              const struct rtp_packet *packet, int frames)
{
    const bool confirms = sender->has_outlier && packet->timestamp == sender->outlier_end_timestamp;
    const bool fits = is_on_timeline(sender, packet, context->now.seconds);
    sender->has_outlier = !fits && !confirms;
    sender->outlier_end_timestamp = packet->timestamp + (uint32_t)frames;
    if (fits || !confirms) return fits;
    remote_sender_end(sender, context);
    begin_timeline(sender, context, packet->timestamp);
    sender->stats = (struct reception_stats){0};
    return true;
}

/* False without memory. */
static bool take_first_packet(struct remote_sender *sender, const struct adapter_context *context,
                              const struct rtp_packet *packet, int frames)
{
    if (!is_opus(sender) &&
        !reblocker_init(&sender->reblocker, frames, rtp_frame_bytes(&sender->filter.payload)))
        return false;
    sender->has_audio = true;
    sender->block_frames = is_opus(sender) ? frames : sender->reblocker.block_frames;
    begin_timeline(sender, context, packet->timestamp);
    if (sender->has_report) remote_sender_take_report(sender, &sender->report);
    return true;
}

/* Returns the packet's first frame. A gap in which no packet is missing is a pause, and nothing to
 * conceal. */
static int64_t place_pcm(struct remote_sender *sender, const struct adapter_context *context,
                         const struct rtp_packet *packet)
{
    const int64_t frame = frame_of(sender, packet->timestamp);
    const bool is_next = reception_stats_lead(&sender->stats, packet) == 1;
    if (frame > sender->end_frame && (is_next || packet->has_marker))
        remote_sender_end(sender, context);
    if (!sender->has_stream && frame >= sender->end_frame)
        begin_stream(sender, context, frame, packet->has_marker);
    return frame;
}

/* The same for Opus. The marker means nothing here, since ffmpeg sets it on every packet. All
 * blocks of a stream have one length, so a packet of another length begins a new stream. */
static int64_t place_opus(struct remote_sender *sender, const struct adapter_context *context,
                          const struct rtp_packet *packet, int frames)
{
    const int lead = sender->stats.packets ? reception_stats_lead(&sender->stats, packet) : 1;
    const int64_t expected = sender->end_frame + (int64_t)(lead - 1) * sender->block_frames;
    const int64_t stamped = frame_of(sender, packet->timestamp);
    const bool follows = llabs(stamped - expected) <= RTP_OPUS_SLACK_FRAMES;
    int64_t frame = follows ? expected : stamped;
    if (lead > 0) frame = max_int64(frame, sender->end_frame);
    if (frame < sender->end_frame) return frame;

    if (!follows || frames != sender->block_frames) remote_sender_end(sender, context);
    sender->block_frames = frames;
    if (!sender->has_stream) begin_stream(sender, context, frame, false);
    return frame;
}

static void play(void *owner, const struct rtp_packet *packet, int frames)
{
    struct remote_sender *sender = ((struct call *)owner)->sender;
    const struct adapter_context *context = ((struct call *)owner)->context;
    if (!sender->has_audio && !take_first_packet(sender, context, packet, frames)) return;
    if (!follow_timestamps(sender, context, packet, frames)) return;
    const int64_t frame = is_opus(sender) ? place_opus(sender, context, packet, frames)
                                          : place_pcm(sender, context, packet);

    reception_stats_note(&sender->stats, packet, frames, sender->filter.payload.rate_hz,
                         context->now.seconds);
    if (frame + frames > sender->end_frame) {
        sender->end_frame = frame + frames;
        sender->end_timestamp = packet->timestamp + (uint32_t)frames;
    }
    const double block_seconds = position_of(sender, sender->block_frames);
    const double burst_seconds = greater(sender->stats.burst_seconds - block_seconds, 0);
    sender->must_send_format |= burst_seconds != sender->clock.burst_seconds;
    sender->clock.burst_seconds = burst_seconds;

    if (sender->must_send_format && sender->has_stream) deliver_format(sender, context);
    const int64_t offset = frame - sender->origin_frame;
    if (!is_opus(sender))
        reblocker_add(&sender->reblocker, offset, packet->bytes, frames,
                      (struct block_handler){take_block, owner});
    else if (frames == sender->block_frames && offset >= 0 && offset % frames == 0)
        take_block(owner, offset / frames, packet->bytes, packet->size);
}

/* Ends the stream with the last whole block before `timestamp`. */
static void retract(void *owner, uint32_t timestamp)
{
    struct remote_sender *sender = ((struct call *)owner)->sender;
    if (!sender->has_stream) return;
    const int64_t right = max_int64(frame_of(sender, timestamp) - sender->origin_frame, 0);
    const int64_t excess =
        sender->end_frame - sender->origin_frame - (right - right % sender->block_frames);
    if (excess > 0 && excess < sender->filter.payload.rate_hz) {
        sender->end_frame -= excess;
        sender->end_timestamp -= (uint32_t)excess;
    }
    remote_sender_end(sender, ((struct call *)owner)->context);
}

bool remote_sender_take_packet(struct remote_sender *sender, const struct adapter_context *context,
                               const struct rtp_packet *packet)
{
    const double now = context->now.seconds;
    struct call call = {sender, context};
    const bool is_new = input_filter_add(&sender->filter, packet, now,
                                         (struct packet_handler){play, retract, &call});
    sender->heard_at = now;
    if (!is_new) sender->duplicate_at = now;
    remote_sender_service(sender, context);
    return is_new;
}

double remote_sender_service(struct remote_sender *sender, const struct adapter_context *context)
{
    struct call call = {sender, context};
    return input_filter_service(&sender->filter, context->now.seconds,
                                (struct packet_handler){play, retract, &call});
}

bool remote_sender_is_new_report(const struct remote_sender *sender,
                                 const struct rtcp_sender_report *report)
{
    const struct rtcp_sender_report *last = &sender->report;
    return !sender->has_report || report->ntp_time == 0 || last->ntp_time == 0 ||
           (int64_t)(report->ntp_time - last->ntp_time) > 0 ||
           report->arrived >= last->arrived + RTCP_COPY_SECONDS;
}

void remote_sender_take_report(struct remote_sender *sender,
                               const struct rtcp_sender_report *report)
{
    sender->report = *report;
    sender->has_report = true;
    if (report->ntp_time == 0 || !sender->has_audio) return; /* no clock, or no audio */

    struct line card = {position_of(sender, frame_of(sender, report->timestamp)),
                        ntp_to_wall(report->ntp_time) - sender->clock.wall_offset,
                        sender->clock.card.slope};
    const double transit =
        greater(sender->stats.last_at, sender->created_at) - position_of(sender, sender->end_frame);
    card.slope = sender_rate_feed(&sender->rate, card, transit);
    sender->clock.card = card;
    sender->must_send_format = true;
}

void remote_sender_take_round_trip(struct remote_sender *sender,
                                   const struct adapter_context *context, double seconds)
{
    if (!sender->has_stream || sender->report.ntp_time == 0) return;
    const double answered = ntp_to_wall(sender->report.ntp_time) - sender->clock.wall_offset;
    const struct ping_message pong = {context->now.seconds - seconds, answered, answered,
                                      .clock = sender->clock};
    deliver(sender, context, &(struct message){.kind = MESSAGE_SOURCE_PONG, .ping = pong});
}

double remote_sender_silent_at(const struct remote_sender *sender)
{
    return sender->stats.last_at + SILENT_BURSTS * sender->stats.burst_seconds + SILENCE_SECONDS;
}
