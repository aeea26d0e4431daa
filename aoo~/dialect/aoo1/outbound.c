#include "dialect/aoo1/outbound.h"

#include "base/numbers.h"
#include "codec/codec.h"
#include "wire/aoo1/bundle.h"

#include <stdlib.h>

/* The engine reports its clock only in a format message, so one is requested this often. */
static const double REQUEST_INTERVAL_SECONDS = 0.25;

/* A receiver treats tags as exact while they advance within 0.1 % of the sample count. So a small
 * error is corrected at half that rate. One so large that the receiver would see a pause anyway is
 * corrected at once. */
static const double SLEW = 0.5e-3, STEP_SECONDS = 2e-3;

/* Shorter parts of a block would be nearly all header. */
enum { SHORTEST_PART_FRAMES = 8 };

struct aoo1_drain {
    struct endpoint endpoint;
    int32_t salt;
    struct format format;
    int32_t seq;
    double time;       /* of that block's first frame, on our clock */
    double time_error; /* still to be corrected */
    double used_at, request_at;
};

struct aoo1_block {
    struct format format;
    struct decoder *decoder;
    uint8_t *bytes;
    float samples[];
};

static void destroy_block(struct aoo1_block *block)
{
    if (!block) return;
    decoder_destroy(block->decoder);
    free(block->bytes);
    free(block);
}

void aoo1_outbound_release(struct aoo1_outbound *outbound)
{
    destroy_block(outbound->block);
    free(outbound->drains);
}

static struct aoo1_block *block_for(struct aoo1_outbound *outbound, const struct format *format)
{
    if (outbound->block && format_equal(&outbound->block->format, format)) return outbound->block;
    destroy_block(outbound->block);
    const size_t samples = (size_t)format->channels * (size_t)format->block_frames;
    struct aoo1_block *block = outbound->block = malloc(sizeof *block + samples * sizeof(float));
    if (!block) return NULL;
    *block = (struct aoo1_block){*format, decoder_create(format),
                                 malloc(format_max_block_bytes(format))};
    if (block->decoder && block->bytes) return block;
    destroy_block(block);
    return outbound->block = NULL;
}

static struct aoo1_drain *find_drain(const struct aoo1_outbound *outbound,
                                     const struct endpoint *endpoint)
{
    for (int i = 0; i < outbound->drain_count; i++)
        if (endpoint_equal(&outbound->drains[i].endpoint, endpoint)) return &outbound->drains[i];
    return NULL;
}

static struct aoo1_drain *make_room(struct aoo1_outbound *outbound)
{
    if (!outbound->drains || outbound->drain_count < MAX_FAR_ENDS) {
        struct aoo1_drain *grown =
            realloc(outbound->drains, (size_t)(outbound->drain_count + 1) * sizeof *grown);
        if (!grown) return NULL;
        outbound->drains = grown;
        return &grown[outbound->drain_count++];
    }
    struct aoo1_drain *oldest = outbound->drains;
    for (int i = 1; i < outbound->drain_count; i++)
        if (outbound->drains[i].used_at < oldest->used_at) oldest = &outbound->drains[i];
    return oldest;
}

static void follow_clock(struct aoo1_drain *drain, const struct format_message *stream)
{
    const double position = stream->origin + drain->seq * format_block_seconds(&stream->format);
    drain->time_error = line_at(stream->clock.card, position) - drain->time;
    if (fabs(drain->time_error) < STEP_SECONDS) return;
    drain->time += drain->time_error;
    drain->time_error = 0;
}

static void take_format(struct aoo1_outbound *outbound, const struct adapter_context *context,
                        const struct endpoint *endpoint, const struct message *message)
{
    const struct format_message *stream = &message->format;
    if (outbound->requesting) {
        if (outbound->requesting->salt == message->salt) follow_clock(outbound->requesting, stream);
        return;
    }
    if (stream->format.codec != CODEC_PCM)
        context->report_problem(context, endpoint,
                                "nothing is sent: protocol aoo1 carries only PCM");
    struct aoo1_drain *drain = find_drain(outbound, endpoint);
    if (!drain) drain = make_room(outbound);
    if (!drain) return;
    const double block_seconds = format_block_seconds(&stream->format);
    const int64_t seq = floor_int64((stream->clock.card.x - stream->origin) / block_seconds);
    const double position = stream->origin + (double)seq * block_seconds;
    *drain = (struct aoo1_drain){*endpoint,
                                 message->salt,
                                 stream->format,
                                 (int32_t)(seq & INT32_MAX),
                                 line_at(stream->clock.card, position),
                                 .used_at = context->now.seconds,
                                 .request_at = context->now.seconds};
}

static int32_t resolution_of(enum pcm_encoding encoding)
{
    if (encoding == PCM_FLOAT32) return RESOLUTION_FLOAT;
    return encoding == PCM_FLOAT64 ? RESOLUTION_DOUBLE : 8 * pcm_sample_bytes(encoding);
}

static size_t channel_bytes(int32_t resolution, int frames)
{
    return BUNDLE_CHANNEL_BYTES + bundle_samples_bytes(resolution, frames);
}

/* A bundle cannot be fragmented, so a long block is sent as several shorter ones of equal
 * length. */
static int part_frames(const struct format *format, size_t packet_bytes)
{
    const int32_t resolution = resolution_of(format->encoding);
    int frames = format->block_frames;
    for (int parts = 2; frames > SHORTEST_PART_FRAMES; parts++) {
        if (BUNDLE_HEAD_BYTES + channel_bytes(resolution, frames) <= packet_bytes) break;
        if (format->block_frames % parts == 0) frames = format->block_frames / parts;
    }
    return frames;
}

static void send_part(const struct adapter_context *context, const struct address *to,
                      const struct bundle_head *head, struct bundle_channel channel,
                      struct planes audio, int channels)
{
    const size_t each = channel_bytes(channel.resolution, head->block_frames);
    for (int c = 0; c < channels;) {
        uint8_t bytes[MAX_PACKET_BYTES];
        struct byte_writer packet = {.start = bytes, .capacity = sizeof bytes};
        bundle_write_head(&packet, head);
        do {
            bundle_write_channel(&packet, head->drain, &channel, planes_channel(audio, c),
                                 head->block_frames);
            channel.number++;
        } while (++c < channels && packet.size + each <= (size_t)context->packet_bytes);
        if (!packet.failed) context->send(context, to, bytes, packet.size);
    }
}

static void send_block(struct aoo1_drain *drain, const struct adapter_context *context,
                       const struct data_message *data, struct planes audio)
{
    const struct format *format = &drain->format;
    /* The signed difference of two seqs, which wrap at 31 bits. */
    const int32_t blocks = (int32_t)((uint32_t)(data->fragment.seq - drain->seq) << 1) / 2;
    const double seconds = (double)blocks * format->block_frames / data->measured_rate_hz;
    const double slewed = clamp(drain->time_error, -SLEW * fabs(seconds), SLEW * fabs(seconds));
    drain->time += seconds + slewed;
    drain->time_error -= slewed;
    drain->seq = data->fragment.seq;
    drain->used_at = context->now.seconds;

    const int frames = part_frames(format, (size_t)context->packet_bytes),
              parts = format->block_frames / frames;
    for (int part = 0; part < parts; part++) {
        const struct bundle_head head = {
            .time = drain->time + context->now.wall_offset + part * frames / data->measured_rate_hz,
            .drain = drain->endpoint.id == ANY_ID ? BUNDLE_WILDCARD : drain->endpoint.id,
            .rate_hz = format->rate_hz,
            .block_frames = frames,
            .overlap = 1,
            .correction = data->measured_rate_hz / format->rate_hz,
        };
        const struct bundle_channel first = {
            .number = data->onset + 1,
            .id = context->id,
            .sequence = (int32_t)(((int64_t)drain->seq * parts + part) & INT32_MAX),
            .resolution = resolution_of(format->encoding),
            .resampling = 1};
        send_part(context, &drain->endpoint.address, &head, first,
                  planes_from(audio, part * frames), format->channels);
    }
}

void aoo1_outbound_write(struct aoo1_outbound *outbound, const struct adapter_context *context,
                         const struct address *to, const struct message *message)
{
    const struct endpoint endpoint = {*to, message->to_id};
    if (message->kind == MESSAGE_FORMAT) take_format(outbound, context, &endpoint, message);
    if (message->kind != MESSAGE_DATA) return;
    struct aoo1_drain *drain = find_drain(outbound, &endpoint);
    if (!drain || drain->salt != message->salt || drain->format.codec != CODEC_PCM) return;
    const struct fragment *fragment = &message->data.fragment;
    struct aoo1_block *block = block_for(outbound, &drain->format);
    if (!block || message->data.is_layered || fragment->count == 0) return;

    memcpy(block->bytes + fragment_offset(fragment), fragment->bytes, fragment->size);
    const struct planes audio = {block->samples, (size_t)drain->format.block_frames};
    if (fragment->index == fragment->count - 1 &&
        decoder_decode(block->decoder, block->bytes, (size_t)fragment->total_bytes, audio))
        send_block(drain, context, &message->data, audio);
}

/* The format is requested only after a block has been sent, so an idle source is not woken. */
void aoo1_outbound_service(struct aoo1_outbound *outbound, const struct adapter_context *context)
{
    for (int i = 0; i < outbound->drain_count; i++) {
        struct aoo1_drain *drain = &outbound->drains[i];
        if (drain->used_at < drain->request_at) continue;
        drain->request_at = context->now.seconds + REQUEST_INTERVAL_SECONDS;
        const struct message request = {MESSAGE_REQUEST, .from_id = max_int(drain->endpoint.id, 0)};
        outbound->requesting = drain;
        context->deliver(context, &drain->endpoint.address, &request);
        outbound->requesting = NULL;
    }
}
