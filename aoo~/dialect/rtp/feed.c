#include "dialect/rtp/feed.h"

#include "base/bounds.h"
#include "wire/ntp.h"
#include "wire/rtp/sap.h"

/* For a sound card's callback that comes a little late. */
static const double MARGIN_SECONDS = 1e-3;

/* For which a stream fades out while the next fades in. */
static const double OVERLAP_SECONDS = 4e-3;

/* 60 ms of stereo Opus, which is more than fits as PCM. */
enum { MOST_PACKET_SAMPLES = 2 * 2880 };

void feed_init(struct feed *feed, const struct endpoint *endpoint, uint64_t *random)
{
    *feed = (struct feed){.endpoint = *endpoint, .newest_salt = -1};
    feed->ssrc = (uint32_t)random_next(random);
    feed->timestamp_offset = (uint32_t)random_next(random);
    feed->seq = (uint16_t)random_next(random);
}

void feed_release(struct feed *feed)
{
    blend_release(&feed->blend);
    encoder_destroy(feed->encoder);
}

static struct format packet_format_of(const struct feed *feed, int packet_bytes)
{
    struct format format = feed->description.format;
    if (format.codec == CODEC_PCM)
        return rtp_format_of(
            &feed->payload, rtp_packet_frames(&format, feed->packing.packet_seconds, packet_bytes));
    format.is_plain = true;
    format.most_block_bytes = packet_bytes - RTP_HEADER_BYTES;
    return format;
}

/* Follows the format and the settings. False without memory. */
static bool prepare(struct feed *feed, const struct adapter_context *context)
{
    feed->payload =
        sap_payload_for(&feed->description.format, feed->packing.type, &feed->endpoint.address);
    const struct format format = packet_format_of(feed, context->packet_bytes);
    const struct format old = feed->packet_format;
    feed->packet_format = format;
    if (!feed->encoder || !format_equal(&format, &old) ||
        format.most_block_bytes != old.most_block_bytes) {
        encoder_destroy(feed->encoder);
        feed->encoder = encoder_create(&format);
    } else if (memcmp(&format.tuning, &old.tuning, sizeof old.tuning) != 0) {
        encoder_tune(feed->encoder, format.tuning);
    }
    return feed->encoder != NULL;
}

static int ticks_per_frame(const struct format *format)
{
    return rtp_payload_for(format, RTP_ANY_TYPE).rate_hz / format->rate_hz;
}

static uint32_t ticks_of(const struct feed *feed, int64_t frames)
{
    return (uint32_t)(frames * feed->ticks_per_frame);
}

static void send_packet(struct feed *feed, const struct adapter_context *context)
{
    uint8_t bytes[MAX_PACKET_BYTES];
    const struct rtp_packet header = {
        .has_marker = feed->begins_sound,
        .type = feed->payload.type,
        .seq = feed->seq++,
        .timestamp = feed->timestamp_offset + ticks_of(feed, feed->blend.next_frame),
        .ssrc = feed->ssrc,
    };
    rtp_write_header(&(struct byte_writer){.start = bytes, .capacity = sizeof bytes}, &header);

    float samples[MOST_PACKET_SAMPLES];
    const struct planes audio = {samples, (size_t)feed->packet_format.block_frames};
    blend_take(&feed->blend, audio, feed->packet_format.block_frames);
    const size_t size = encoder_encode(feed->encoder, audio, bytes + RTP_HEADER_BYTES);
    context->send(context, &feed->endpoint.address, bytes, RTP_HEADER_BYTES + size);
    feed->begins_sound = false;
    feed->sent_packets++;
    feed->sent_bytes += (uint32_t)size;
}

/* Opus packets are as long as the blocks, so each has the same wait, and usually none. */
static double rest_of_block_seconds(const struct feed *feed, int64_t frame)
{
    const struct format *format = &feed->description.format;
    if (format->codec != CODEC_OPUS) return format_block_seconds(format);
    const int64_t first = blend_first_frame(&feed->description) + feed->shift_frames;
    const int64_t rest = (first - frame) % format->block_frames;
    return (double)(rest < 0 ? rest + format->block_frames : rest) / format->rate_hz;
}

/* The latest at which the engine usually has the audio up to this frame. */
static double due_at(const struct feed *feed, int64_t frame)
{
    const double position = (double)(frame - feed->shift_frames) / feed->blend.rate_hz;
    return line_at(feed->clock.card, position + rest_of_block_seconds(feed, frame)) +
           feed->description.lag_seconds + feed->clock.burst_seconds + MARGIN_SECONDS;
}

double feed_send(struct feed *feed, const struct adapter_context *context, double until)
{
    if (!feed->blend.ring.samples || !prepare(feed, context)) return INFINITY;
    const int64_t ready_frame = blend_ready_frame(&feed->blend);
    for (int64_t end;
         (end = feed->blend.next_frame + feed->packet_format.block_frames) <= ready_frame;) {
        if (due_at(feed, end) > until) return due_at(feed, end);
        send_packet(feed, context);
    }
    return INFINITY;
}

/* Sends what is left, and goes on at the start of the newest stream. At another rate, too, the
 * timestamps go on from where they were. False without memory. */
static bool begin_afresh(struct feed *feed, const struct adapter_context *context,
                         const struct format_message *description)
{
    struct blend *blend = &feed->blend;
    const struct format *format = &description->format;

    /* Not the silence after a stream that this one takes over from, which would hold it up. */
    double until = INFINITY;
    if (description->follows_on && description->first_seq == 0 && blend->rate_hz) {
        const int64_t faded = floor_int64((description->origin + OVERLAP_SECONDS) * blend->rate_hz);
        until = due_at(feed, faded + feed->shift_frames);
    }
    feed_send(feed, context, until);
    const double position = blend->rate_hz ? (double)blend->next_frame / blend->rate_hz : 0;
    const int64_t frame = floor_int64(position * format->rate_hz + 0.5);
    feed->timestamp_offset += ticks_of(feed, blend->next_frame);
    feed->ticks_per_frame = ticks_per_frame(format);
    feed->timestamp_offset -= ticks_of(feed, frame);
    feed->begins_sound = description->first_seq == 0;
    return blend_begin(blend, format, max_int64(frame, blend_first_frame(description)));
}

static void open_stream(struct feed *feed, const struct adapter_context *context,
                        const struct format_message *description)
{
    struct blend *blend = &feed->blend;
    const struct format *format = &description->format;
    const int64_t latest_frame = blend->end_frame + (blend_is_open(blend) ? MAX_BLOCK_FRAMES : 0);
    const bool follows = blend->rate_hz == format->rate_hz && blend->channels == format->channels &&
                         feed->description.format.codec == format->codec &&
                         blend_first_frame(description) <= latest_frame;
    if (!follows && !begin_afresh(feed, context, description)) return;
    feed->description = *description;
    feed->shift_frames = max_int64(blend->next_frame - blend_first_frame(description), 0);
    blend_open(blend, feed->newest_salt, description);
}

static void take_format(struct feed *feed, const struct adapter_context *context, int32_t salt,
                        const struct format_message *description)
{
    feed->clock = description->clock;
    if (salt == feed->newest_salt || blend_find(&feed->blend, salt)) return;

    /* A stream is told of with its first block, which may be ready only after its successor's. */
    if (feed->blend.rate_hz && description->origin < feed->description.origin) return;
    feed->newest_salt = salt;
    const char *problem = rtp_format_problem(&description->format);
    if (problem)
        context->report_problem(context, &feed->endpoint, problem);
    else
        open_stream(feed, context, description);
}

/* While the source has a key we are told nothing, so afterwards there may be a gap. */
static void take_fragment(struct feed *feed, const struct adapter_context *context, int32_t salt,
                          const struct data_message *data)
{
    const struct fragment *fragment = &data->fragment;
    struct blend *blend = &feed->blend;
    struct blend_stream *stream = blend_find(blend, salt);
    feed->lacks_format |= !stream && salt != feed->newest_salt;
    if (stream && fragment->seq > stream->next_seq) {
        struct format_message rest = feed->description;
        rest.first_seq = fragment->seq;
        if (salt != feed->newest_salt || !begin_afresh(feed, context, &rest)) return;
        feed->shift_frames = max_int64(blend->next_frame - blend_first_frame(&rest), 0);
        blend_open(blend, salt, &rest);
        stream = blend_find(blend, salt);
    }
    if (!stream) return;

    /* A host that runs faster than time fills the blend, which then has to send early. */
    while (blend_reach(stream, fragment) > blend->next_frame + blend->capacity_frames) {
        if (!prepare(feed, context)) return;
        send_packet(feed, context);
    }
    if (data->original) feed->description.format.tuning = data->original->tuning;
    blend_add(blend, stream, data);
}

void feed_write(struct feed *feed, const struct adapter_context *context,
                const struct message *message)
{
    if (message->kind == MESSAGE_FORMAT)
        take_format(feed, context, message->salt, &message->format);
    else if (message->kind == MESSAGE_DATA)
        take_fragment(feed, context, message->salt, &message->data);
    else if (message->kind == MESSAGE_EXTENT)
        blend_end(&feed->blend, message->salt, &message->extent);
}

struct rtcp feed_report(const struct feed *feed, struct instant now)
{
    const double position = line_at(line_inverse(feed->clock.card), now.seconds);
    const int64_t frame = floor_int64(position * feed->description.format.rate_hz + 0.5);
    return (struct rtcp){
        .ssrc = feed->ssrc,
        .is_from_sender = true,
        .ntp_time = ntp_from_wall(now.seconds + now.wall_offset),
        .timestamp = feed->timestamp_offset + ticks_of(feed, frame + feed->shift_frames),
        .packets = feed->sent_packets,
        .payload_bytes = feed->sent_bytes,
    };
}
