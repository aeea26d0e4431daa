#include "dialect/rtp/stream_mixer.h"

#include "base/bounds.h"
#include "base/numbers.h"
#include "wire/wire.h"

#include <stdlib.h>
#include <string.h>

/* The audio that can wait here for its packets to be due, besides two blocks and a packet. */
static const double HOLD_SECONDS = 0.25;

/* RTP cannot say that a stream has ended, so this much silence is sent after it. A receiver then
 * conceals silence, and not the end of the sound. */
static const double TAIL_SECONDS = 0.03;

static struct planes allocate_planes(int channels, int frames)
{
    return (struct planes){calloc((size_t)channels * (size_t)frames, sizeof(float)),
                           (size_t)frames};
}

static void close_stream(struct stream_mixer_input *stream)
{
    decoder_destroy(stream->decoder);
    free(stream->bytes);
    free(stream->block.samples);
    *stream = (struct stream_mixer_input){0};
}

void stream_mixer_release(struct stream_mixer *mixer)
{
    for (int i = 0; i < STREAM_MIXER_INPUTS; i++) close_stream(&mixer->streams[i]);
    free(mixer->ring.samples);
    *mixer = (struct stream_mixer){0};
}

bool stream_mixer_begin(struct stream_mixer *mixer, const struct format *format, int64_t frame)
{
    const int capacity =
        (int)(HOLD_SECONDS * format->rate_hz) + 2 * MAX_BLOCK_FRAMES + MAX_PACKET_BYTES;
    stream_mixer_release(mixer);
    const struct planes ring = allocate_planes(format->channels, capacity);
    if (ring.samples)
        *mixer = (struct stream_mixer){format->rate_hz, format->channels,  capacity, ring,
                                       frame,           .end_frame = frame};
    return ring.samples != NULL;
}

bool stream_mixer_is_open(const struct stream_mixer *mixer)
{
    for (int i = 0; i < STREAM_MIXER_INPUTS; i++)
        if (mixer->streams[i].decoder) return true;
    return false;
}

struct stream_mixer_input *stream_mixer_find(struct stream_mixer *mixer, int32_t salt)
{
    for (int i = 0; i < STREAM_MIXER_INPUTS; i++)
        if (mixer->streams[i].decoder && mixer->streams[i].salt == salt) return &mixer->streams[i];
    return NULL;
}

static int64_t block_frame(const struct stream_mixer_input *stream, int64_t seq)
{
    return stream->origin_frame + seq * stream->format.block_frames;
}

int64_t stream_mixer_first_frame(const struct format_message *format)
{
    return floor_int64(format->origin * format->format.rate_hz + 0.5) +
           (int64_t)format->first_seq * format->format.block_frames;
}

void stream_mixer_open(struct stream_mixer *mixer, int32_t salt,
                       const struct format_message *format)
{
    struct stream_mixer_input *stream = mixer->streams;
    while (stream->decoder && stream < mixer->streams + STREAM_MIXER_INPUTS - 1) stream++;
    close_stream(stream);
    const int64_t first_frame = max_int64(stream_mixer_first_frame(format), mixer->next_frame);
    *stream = (struct stream_mixer_input){
        .decoder = decoder_create(&format->format),
        .format = format->format,
        .salt = salt,
        .next_seq = format->first_seq,
        .origin_frame = first_frame - (int64_t)format->first_seq * format->format.block_frames,
        .end_frame = INT64_MAX,
        .bytes = malloc(format_max_block_bytes(&format->format)),
        .block = allocate_planes(mixer->channels, format->format.block_frames),
    };
    if (!stream->decoder || !stream->bytes || !stream->block.samples) close_stream(stream);
}

int64_t stream_mixer_block_end(const struct stream_mixer_input *stream,
                               const struct fragment *fragment)
{
    return block_frame(stream, (int64_t)fragment->seq + 1);
}

static size_t ring_place(const struct stream_mixer *mixer, int64_t frame)
{
    const int64_t place = frame % mixer->capacity_frames;
    return (size_t)(place < 0 ? place + mixer->capacity_frames : place);
}

static void close_if_complete(struct stream_mixer *mixer, struct stream_mixer_input *stream)
{
    if (block_frame(stream, stream->next_seq) < stream->end_frame) return;
    mixer->end_frame = max_int64(mixer->end_frame, stream->end_frame + stream->tail_frames);
    close_stream(stream);
}

static void mix(struct stream_mixer *mixer, const struct stream_mixer_input *stream,
                struct planes block, int64_t frame)
{
    const int64_t first = max_int64(frame, mixer->next_frame);
    const int64_t end = min_int64(frame + stream->format.block_frames, stream->end_frame);
    for (int c = 0; c < mixer->channels; c++) {
        const float *from = planes_channel(block, c);
        float *ring = planes_channel(mixer->ring, c);
        size_t place = ring_place(mixer, first);
        for (int64_t i = first; i < end; i++) {
            ring[place] += from[i - frame];
            if (++place == mixer->ring.stride) place = 0;
        }
    }
    mixer->end_frame = max_int64(mixer->end_frame, end);
}

/* RTP needs plain Opus packets, which the engine's blocks are not, so the block's input is mixed
 * and encoded anew. Both encoders have the same delay, so the input is placed where the decoded
 * block would be. */
static void add_original(struct stream_mixer *mixer, struct stream_mixer_input *stream,
                         const struct data_message *data)
{
    if (data->fragment.seq < stream->next_seq || !data->original) return;
    stream->next_seq = data->fragment.seq + 1;
    mix(mixer, stream, data->original->audio, block_frame(stream, data->fragment.seq));
    close_if_complete(mixer, stream);
}

/* The engine's fragments come in order, but as often as `redundancy` says. */
void stream_mixer_add(struct stream_mixer *mixer, struct stream_mixer_input *stream,
                      const struct data_message *data)
{
    const struct fragment *fragment = &data->fragment;
    if (stream->format.codec == CODEC_OPUS) {
        add_original(mixer, stream, data);
        return;
    }
    const size_t size = format_max_block_bytes(&stream->format);
    if (fragment->seq < stream->next_seq || (size_t)fragment->total_bytes != size) return;
    memcpy(stream->bytes + fragment_offset(fragment), fragment->bytes, fragment->size);
    if (fragment->index < fragment->count - 1) return;

    stream->next_seq = fragment->seq + 1;
    if (decoder_decode(stream->decoder, stream->bytes, size, stream->block))
        mix(mixer, stream, stream->block, block_frame(stream, fragment->seq));
    close_if_complete(mixer, stream);
}

void stream_mixer_end(struct stream_mixer *mixer, int32_t salt, const struct extent_message *extent)
{
    struct stream_mixer_input *stream = stream_mixer_find(mixer, salt);
    if (!stream || extent->end == STREAM_GOES_ON) return;
    stream->end_frame = stream->origin_frame + extent->frames;
    const int to_fill_packet = stream->format.codec == CODEC_OPUS ? stream->format.block_frames : 0;
    stream->tail_frames =
        extent->end == STREAM_ENDED ? (int64_t)(TAIL_SECONDS * mixer->rate_hz) + to_fill_packet : 0;
    close_if_complete(mixer, stream);
}

int64_t stream_mixer_ready_frame(const struct stream_mixer *mixer)
{
    int64_t frame = mixer->end_frame;
    for (const struct stream_mixer_input *stream = mixer->streams;
         stream < mixer->streams + STREAM_MIXER_INPUTS; stream++)
        if (stream->decoder) frame = min_int64(frame, block_frame(stream, stream->next_seq));
    return frame;
}

void stream_mixer_take(struct stream_mixer *mixer, struct planes into, int frames)
{
    for (int done = 0, count; done < frames; done += count) {
        const int place = (int)ring_place(mixer, mixer->next_frame + done);
        count = min_int(frames - done, mixer->capacity_frames - place);
        planes_copy(planes_from(into, done), planes_from(mixer->ring, place), mixer->channels,
                    count);
        planes_clear(planes_from(mixer->ring, place), mixer->channels, count);
    }
    mixer->next_frame += frames;
}
