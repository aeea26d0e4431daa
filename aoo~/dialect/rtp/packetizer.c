#include "dialect/rtp/packetizer.h"

#include "base/bounds.h"
#include "wire/ntp.h"
#include "wire/rtp/sap.h"

/* Each packet is held this much longer, in case the sound card's callback comes a little late. */
static const double MARGIN_SECONDS = 1e-3;

/* The time in which one stream fades out while the next fades in. */
static const double OVERLAP_SECONDS = 4e-3;

/* 60 ms of stereo Opus, which is more than fits as PCM. */
enum { MOST_PACKET_SAMPLES = 2 * 2880 };

void packetizer_init(struct packetizer *packetizer, const struct endpoint *endpoint,
                     uint64_t *random)
{
    *packetizer = (struct packetizer){.endpoint = *endpoint};
    packetizer->ssrc = (uint32_t)random_next(random);
    packetizer->timestamp_offset = (uint32_t)random_next(random);
    packetizer->seq = (uint16_t)random_next(random);
}

void packetizer_release(struct packetizer *packetizer)
{
    stream_mixer_release(&packetizer->mixer);
    encoder_destroy(packetizer->encoder);
}

static struct format packet_format_of(const struct packetizer *packetizer, int packet_bytes)
{
    struct format format = packetizer->description.format;
    if (format.codec == CODEC_PCM)
        return rtp_format_of(
            &packetizer->payload,
            rtp_packet_frames(&format, packetizer->packing.packet_seconds, packet_bytes));
    format.is_plain = true;
    format.most_block_bytes = packet_bytes - RTP_HEADER_BYTES;
    return format;
}

/* Brings the payload and the encoder up to date with the format and the settings. False without
 * memory. */
static bool prepare(struct packetizer *packetizer, const struct adapter_context *context)
{
    packetizer->payload = sap_payload_for(&packetizer->description.format, packetizer->packing.type,
                                          &packetizer->endpoint.address);
    const struct format format = packet_format_of(packetizer, context->packet_bytes);
    const struct format old = packetizer->packet_format;
    packetizer->packet_format = format;
    if (!packetizer->encoder || !format_equal(&format, &old) ||
        format.most_block_bytes != old.most_block_bytes) {
        encoder_destroy(packetizer->encoder);
        packetizer->encoder = encoder_create(&format);
    } else if (memcmp(&format.tuning, &old.tuning, sizeof old.tuning) != 0) {
        encoder_tune(packetizer->encoder, format.tuning);
    }
    return packetizer->encoder != NULL;
}

static int ticks_per_frame(const struct format *format)
{
    return rtp_payload_for(format, RTP_ANY_TYPE).rate_hz / format->rate_hz;
}

static uint32_t ticks_of(const struct packetizer *packetizer, int64_t frames)
{
    return (uint32_t)(frames * packetizer->ticks_per_frame);
}

static void send_packet(struct packetizer *packetizer, const struct adapter_context *context)
{
    uint8_t bytes[MAX_PACKET_BYTES];
    const struct rtp_packet header = {
        .has_marker = packetizer->needs_marker,
        .type = packetizer->payload.type,
        .seq = packetizer->seq++,
        .timestamp =
            packetizer->timestamp_offset + ticks_of(packetizer, packetizer->mixer.next_frame),
        .ssrc = packetizer->ssrc,
    };
    rtp_write_header(&(struct byte_writer){.start = bytes, .capacity = sizeof bytes}, &header);

    float samples[MOST_PACKET_SAMPLES];
    const struct planes audio = {samples, (size_t)packetizer->packet_format.block_frames};
    stream_mixer_take(&packetizer->mixer, audio, packetizer->packet_format.block_frames);
    const size_t size = encoder_encode(packetizer->encoder, audio, bytes + RTP_HEADER_BYTES);
    context->send(context, &packetizer->endpoint.address, bytes, RTP_HEADER_BYTES + size);
    packetizer->needs_marker = false;
    packetizer->sent_packets++;
    packetizer->sent_bytes += (uint32_t)size;
}

/* How long the audio up to `frame` may have to wait for the rest of its block. Opus packets are as
 * long as the blocks, so each has the same wait, which is usually none. */
static double rest_of_block_seconds(const struct packetizer *packetizer, int64_t frame)
{
    const struct format *format = &packetizer->description.format;
    if (format->codec != CODEC_OPUS) return format_block_seconds(format);
    const int64_t first =
        stream_mixer_first_frame(&packetizer->description) + packetizer->shift_frames;
    const int64_t rest = (first - frame) % format->block_frames;
    return (double)(rest < 0 ? rest + format->block_frames : rest) / format->rate_hz;
}

/* The latest at which the engine usually has the audio up to this frame. */
static double due_at(const struct packetizer *packetizer, int64_t frame)
{
    const double position = (double)(frame - packetizer->shift_frames) / packetizer->mixer.rate_hz;
    return line_at(packetizer->clock.card, position + rest_of_block_seconds(packetizer, frame)) +
           packetizer->description.lag_seconds + packetizer->clock.burst_seconds + MARGIN_SECONDS;
}

double packetizer_send(struct packetizer *packetizer, const struct adapter_context *context,
                       double until)
{
    if (!stream_mixer_has_begun(&packetizer->mixer) || !prepare(packetizer, context))
        return INFINITY;
    const int64_t ready_frame = stream_mixer_ready_frame(&packetizer->mixer);
    for (int64_t end; (end = packetizer->mixer.next_frame +
                             packetizer->packet_format.block_frames) <= ready_frame;) {
        if (due_at(packetizer, end) > until) return due_at(packetizer, end);
        send_packet(packetizer, context);
    }
    return INFINITY;
}

/* Sends what is left, and goes on at the start of the newest stream. At another rate, too, the
 * timestamps go on from where they were. False without memory. */
static bool restart_mixer(struct packetizer *packetizer, const struct adapter_context *context,
                          const struct format_message *description)
{
    struct stream_mixer *mixer = &packetizer->mixer;
    const struct format *format = &description->format;

    /* If the new stream takes over from the old one, the silence after the old one is not sent,
     * since it would delay the new one. */
    double until = INFINITY;
    if (description->follows_on && description->first_seq == 0 && stream_mixer_has_begun(mixer)) {
        const int64_t faded = floor_int64((description->origin + OVERLAP_SECONDS) * mixer->rate_hz);
        until = due_at(packetizer, faded + packetizer->shift_frames);
    }
    packetizer_send(packetizer, context, until);
    const double position =
        stream_mixer_has_begun(mixer) ? (double)mixer->next_frame / mixer->rate_hz : 0;
    const int64_t frame = floor_int64(position * format->rate_hz + 0.5);
    packetizer->timestamp_offset += ticks_of(packetizer, mixer->next_frame);
    packetizer->ticks_per_frame = ticks_per_frame(format);
    packetizer->timestamp_offset -= ticks_of(packetizer, frame);
    packetizer->needs_marker = description->first_seq == 0;
    return stream_mixer_begin(mixer, format,
                              max_int64(frame, stream_mixer_first_frame(description)));
}

static void open_stream(struct packetizer *packetizer, const struct adapter_context *context,
                        const struct format_message *description)
{
    struct stream_mixer *mixer = &packetizer->mixer;
    const struct format *format = &description->format;
    const int64_t latest_frame =
        mixer->end_frame + (stream_mixer_is_open(mixer) ? MAX_BLOCK_FRAMES : 0);
    const bool follows = mixer->rate_hz == format->rate_hz && mixer->channels == format->channels &&
                         packetizer->description.format.codec == format->codec &&
                         stream_mixer_first_frame(description) <= latest_frame;
    if (!follows && !restart_mixer(packetizer, context, description)) return;
    packetizer->description = *description;
    packetizer->shift_frames =
        max_int64(mixer->next_frame - stream_mixer_first_frame(description), 0);
    stream_mixer_open(mixer, packetizer->newest_salt, description);
}

static bool is_newest(const struct packetizer *packetizer, int32_t salt)
{
    return packetizer->has_stream && salt == packetizer->newest_salt;
}

static void take_format(struct packetizer *packetizer, const struct adapter_context *context,
                        int32_t salt, const struct format_message *description)
{
    packetizer->clock = description->clock;
    if (is_newest(packetizer, salt) || stream_mixer_find(&packetizer->mixer, salt)) return;

    /* A stream's format comes with its first block, which may be ready only after that of the next
     * stream. It is then too late to add it. */
    if (stream_mixer_has_begun(&packetizer->mixer) &&
        description->origin < packetizer->description.origin)
        return;
    packetizer->has_stream = true;
    packetizer->newest_salt = salt;
    const char *problem = rtp_format_problem(&description->format);
    if (problem)
        context->report_problem(context, &packetizer->endpoint, problem);
    else
        open_stream(packetizer, context, description);
}

/* While the source has a key, nothing is sent as RTP and no blocks come here. So there may be a gap
 * afterwards. */
static void take_fragment(struct packetizer *packetizer, const struct adapter_context *context,
                          int32_t salt, const struct data_message *data)
{
    const struct fragment *fragment = &data->fragment;
    struct stream_mixer *mixer = &packetizer->mixer;
    struct stream_mixer_input *stream = stream_mixer_find(mixer, salt);
    packetizer->lacks_format |= !stream && !is_newest(packetizer, salt);
    if (stream && fragment->seq > stream->next_seq) {
        struct format_message rest = packetizer->description;
        rest.first_seq = fragment->seq;
        if (!is_newest(packetizer, salt) || !restart_mixer(packetizer, context, &rest)) return;
        packetizer->shift_frames =
            max_int64(mixer->next_frame - stream_mixer_first_frame(&rest), 0);
        stream_mixer_open(mixer, salt, &rest);
        stream = stream_mixer_find(mixer, salt);
    }
    if (!stream) return;

    /* A host that runs faster than time fills the mixer, which then has to send early. */
    while (stream_mixer_block_end(stream, fragment) > mixer->next_frame + mixer->capacity_frames) {
        if (!prepare(packetizer, context)) return;
        send_packet(packetizer, context);
    }
    if (data->original) packetizer->description.format.tuning = data->original->tuning;
    stream_mixer_add(mixer, stream, data);
}

void packetizer_write(struct packetizer *packetizer, const struct adapter_context *context,
                      const struct message *message)
{
    if (message->kind == MESSAGE_FORMAT)
        take_format(packetizer, context, message->salt, &message->format);
    else if (message->kind == MESSAGE_DATA)
        take_fragment(packetizer, context, message->salt, &message->data);
    else if (message->kind == MESSAGE_EXTENT)
        stream_mixer_end(&packetizer->mixer, message->salt, &message->extent);
}

struct rtcp packetizer_report(const struct packetizer *packetizer, struct instant now)
{
    const double position = line_at(line_inverse(packetizer->clock.card), now.seconds);
    const int64_t frame = floor_int64(position * packetizer->description.format.rate_hz + 0.5);
    return (struct rtcp){
        .ssrc = packetizer->ssrc,
        .is_from_sender = true,
        .ntp_time = ntp_from_wall(now.seconds + now.wall_offset),
        .timestamp =
            packetizer->timestamp_offset + ticks_of(packetizer, frame + packetizer->shift_frames),
        .packets = packetizer->sent_packets,
        .payload_bytes = packetizer->sent_bytes,
    };
}
