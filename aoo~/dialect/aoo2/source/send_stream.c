#include "dialect/aoo2/source/send_stream.h"

#include "base/bounds.h"
#include "wire/aoo2/codecs.h"

/* A sink that learns of a stream no later than this is told to begin at its first block, and
 * requests what it has missed. The limit is low, because that time stays in its buffer as extra
 * latency. */
static const double CATCH_UP_SECONDS = 0.01;

/* The engine limits the rate of what it resends, but it does not see the sections. So they have a
 * limit of their own. */
static const double RESENT_FRAGMENTS_PER_SECOND = 1000, RESENT_FRAGMENT_BURST = 256;

/* Added before rounding down, so that a whole number of blocks is not lost to a rounding error. */
static const double ROUNDING_BLOCKS = 1e-6;

static double block_seconds(const struct aoo2_send_stream *stream)
{
    return format_block_seconds(&stream->description.format);
}

/* The position of the first frame that went into the encoder. */
static double input_origin(const struct aoo2_send_stream *stream)
{
    const struct format *format = &stream->description.format;
    return stream->description.origin + (double)aoo2_codec_delay_frames(format) / format->rate_hz;
}

static uint64_t stamp_of(const struct aoo2_send_stream *stream, const struct aoo2_io *io,
                         int32_t seq)
{
    const double position = input_origin(stream) + seq * block_seconds(stream);
    return aoo2_io_stamp(io, line_at(stream->description.clock.card, position));
}

/* The seq at which a sink should begin if it learns of the stream now. */
static int32_t seq_to_begin_at(const struct aoo2_send_stream *stream)
{
    const struct format_message *description = &stream->description;
    const double sendable =
        description->clock.card.x - description->origin - description->lag_seconds;
    const double next = floor(sendable / block_seconds(stream) + ROUNDING_BLOCKS);
    if ((next - 1 - stream->first_seq) * block_seconds(stream) <= CATCH_UP_SECONDS)
        return stream->first_seq;
    return (int32_t)clamp(next, stream->next_seq, INT32_MAX - 1);
}

void aoo2_send_stream_close(struct aoo2_send_stream *stream)
{
    aoo2_section_store_release(&stream->sections);
    *stream =
        (struct aoo2_send_stream){.id = stream->id, .resent_sections = stream->resent_sections};
}

void aoo2_send_stream_open(struct aoo2_send_stream *stream, const struct aoo2_io *io,
                           const struct message *format)
{
    aoo2_send_stream_close(stream);
    stream->is_open = true;
    stream->salt = stream->id = format->salt;
    stream->description = format->format;
    stream->description.metadata = (struct typed_data){0};
    stream->first_seq = format->format.first_seq;
    stream->first_seq = stream->next_seq = seq_to_begin_at(stream);
    const char *problem = aoo2_format_problem(&format->format.format);
    if (problem) aoo2_io_report_problem(io, problem);
    stream->is_unplayable = problem;
}

bool aoo2_send_stream_is_over(const struct aoo2_send_stream *stream)
{
    const int64_t sent_frames = (int64_t)stream->next_seq * stream->description.format.block_frames;
    return stream->extent.end == STREAM_CUT ||
           (stream->extent.end == STREAM_ENDED && sent_frames >= stream->extent.frames);
}

void aoo2_send_stream_send_start(struct aoo2_send_stream *stream, const struct aoo2_io *io,
                                 const struct format_message *format)
{
    if (stream->is_unplayable) return;
    stream->description.clock = format->clock;
    stream->description.stamp_seconds = format->stamp_seconds;
    const int32_t seq = seq_to_begin_at(stream), delay = aoo2_codec_delay_frames(&format->format);
    const struct aoo2_start start = {
        .first_seq = seq,
        .format_id = aoo2_format_id(&format->format),
        .format = format->format,
        .stamp = stamp_of(stream, io, seq),
        .latency_frames =
            max_int((int)lround(format->lag_seconds * format->format.rate_hz) - delay, 0),
        .codec_delay_frames = delay,
        .metadata = format->metadata,
    };
    aoo2_io_send(io,
                 (struct aoo2_packet){.verb = AOO2_START, .stream = stream->id, .start = start});
}

void aoo2_send_stream_send_stop(const struct aoo2_send_stream *stream, const struct aoo2_io *io,
                                int32_t id)
{
    const int32_t seq = stream->is_open && id == stream->id ? stream->next_seq : AOO2_UNKNOWN_SEQ;
    aoo2_io_send(io, (struct aoo2_packet){.verb = AOO2_STOP, .stream = id, .stop_seq = seq});
}

void aoo2_send_stream_take_extent(struct aoo2_send_stream *stream, const struct aoo2_io *io,
                                  const struct extent_message *extent)
{
    if (extent->end != STREAM_GOES_ON) stream->extent = *extent;
    if (aoo2_send_stream_is_over(stream) && !stream->is_unplayable)
        aoo2_send_stream_send_stop(stream, io, stream->id);
}

void aoo2_send_stream_take_cue(struct aoo2_send_stream *stream, const struct aoo2_io *io,
                               const struct cue_message *cue)
{
    const struct format *format = &stream->description.format;
    const int32_t nth = cue->fragment.seq - stream->description.first_cue;
    if (nth >= 0 && nth < AOO2_FIRST_CUES) stream->first_cues |= UINT64_C(1) << nth;
    const int64_t due = floor_int64((cue->position - input_origin(stream)) * format->rate_hz + 0.5);
    if (stream->is_unplayable ||
        (stream->first_seq > 0 && due < (int64_t)stream->first_seq * format->block_frames))
        return;
    const int64_t frame = max_int64(due, (int64_t)stream->next_seq * format->block_frames);
    const char *problem =
        aoo2_section_store_add(&stream->sections, cue, (int32_t)(frame / format->block_frames),
                               (int32_t)(frame % format->block_frames), aoo2_io_seconds(io));
    if (problem) aoo2_io_report_problem(io, problem);
}

/* Decides how the block is fragmented with its section. AOO 2.0 accepts fragments of any lengths,
 * so the audio keeps the engine's fragments, and the section goes before them. */
static void lay_out(struct aoo2_section *section, const struct aoo2_io *io,
                    const struct aoo2_data *audio)
{
    const struct fragment *fragment = &audio->fragment;
    const bool is_last_of_many = fragment->index > 0 && fragment->index == fragment->count - 1;
    const size_t first_bytes =
        is_last_of_many ? ((size_t)fragment->total_bytes - fragment->size) / (size_t)fragment->index
                        : fragment->size;
    const size_t room = (size_t)(io->context->packet_bytes - FRAGMENT_OVERHEAD_BYTES);
    section->is_laid_out = true;
    section->fragment_bytes = room;
    if (section->size + first_bytes > room)
        section->own_fragments = (int32_t)((section->size + room - 1) / room);
    section->total_bytes = (int32_t)section->size + fragment->total_bytes;
    section->count = max_int(section->own_fragments + fragment->count, 1);
    section->onset = audio->onset;
}

/* Sends one fragment. If its block has a section, the sizes are changed to include that. */
static void send_piece(const struct aoo2_send_stream *stream, const struct aoo2_io *io,
                       const struct aoo2_section *section, struct aoo2_data data)
{
    if (section) {
        data.fragment.total_bytes = section->total_bytes;
        data.fragment.count = section->count;
        data.section_bytes = (int32_t)section->size;
        data.onset = section->onset;
        data.is_xrun = false;
    }
    aoo2_io_send(io, (struct aoo2_packet){.verb = AOO2_DATA, .stream = stream->id, .data = data});
}

static bool may_resend(struct aoo2_send_stream *stream, const struct aoo2_io *io)
{
    return bucket_take(&stream->resent_sections, aoo2_io_seconds(io), RESENT_FRAGMENTS_PER_SECOND,
                       RESENT_FRAGMENT_BURST);
}

static void send_own_fragment(const struct aoo2_send_stream *stream, const struct aoo2_io *io,
                              const struct aoo2_section *section, int32_t index,
                              struct aoo2_data data)
{
    const size_t offset = (size_t)index * section->fragment_bytes, left = section->size - offset;
    data.fragment = (struct fragment){
        .seq = section->seq,
        .index = index,
        .size = left < section->fragment_bytes ? left : section->fragment_bytes,
        .bytes = section->bytes + offset,
    };
    send_piece(stream, io, section, data);
}

static const char *problem_with(const struct aoo2_send_stream *stream,
                                const struct data_message *data)
{
    if (data->is_layered) return "audio dropped: AOO 2.0 cannot play thinned PCM; use adapt 0";
    if (aoo2_audio_differs(&stream->description.format) && data->fragment.size % 2 != 0)
        return "audio dropped: blocks of this size need a larger packetsize for AOO 2.0";
    return NULL;
}

/* The fragment's header, with the sizes that AOO 2.0 will see. The bytes are not converted yet. */
static struct aoo2_data describe(const struct aoo2_send_stream *stream, const struct aoo2_io *io,
                                 const struct data_message *data)
{
    const struct format *format = &stream->description.format;
    struct aoo2_data audio = {data->fragment, .onset = data->onset,
                              .measured_rate_hz = data->measured_rate_hz};
    struct fragment *fragment = &audio.fragment;
    fragment->total_bytes = (int32_t)aoo2_audio_bytes(format, (size_t)fragment->total_bytes);
    fragment->size = aoo2_audio_bytes(format, fragment->size);
    audio.is_xrun = fragment->total_bytes == 0 && format->codec != CODEC_NULL;

    const double seconds = stream->description.stamp_seconds;
    const int32_t blocks =
        (int32_t)clamp(seconds / block_seconds(stream) + ROUNDING_BLOCKS, 1, INT32_MAX);
    if (seconds > 0 && fragment->seq % blocks == 0)
        audio.stamp = stamp_of(stream, io, fragment->seq);
    return audio;
}

static void send_audio(struct aoo2_send_stream *stream, const struct aoo2_io *io,
                       const struct data_message *data)
{
    const struct format *format = &stream->description.format;
    struct aoo2_data audio = describe(stream, io, data);
    struct aoo2_section *section = aoo2_section_store_find(&stream->sections, data->fragment.seq);
    uint8_t payload[MAX_PACKET_BYTES];
    struct byte_writer writer = {payload, sizeof payload, 0, false};
    const bool is_new = section && !section->is_laid_out;
    if (is_new) lay_out(section, io, &audio);
    if (section && data->fragment.index == 0) {
        for (int32_t i = 0; i < section->own_fragments && (is_new || may_resend(stream, io)); i++)
            send_own_fragment(stream, io, section, i, audio);
        if (section->own_fragments == 0) bytes_write(&writer, section->bytes, section->size);
    }
    if (section) audio.fragment.index += section->own_fragments;
    if (writer.size > 0 || aoo2_audio_differs(format)) {
        aoo2_audio_write(&writer, format, data->fragment.bytes, data->fragment.size);
        audio.fragment.bytes = payload;
        audio.fragment.size = writer.size;
    }
    if (!writer.failed && (!section || audio.fragment.size > 0))
        send_piece(stream, io, section, audio);
}

void aoo2_send_stream_send_data(struct aoo2_send_stream *stream, const struct aoo2_io *io,
                                const struct data_message *data)
{
    const struct fragment *fragment = &data->fragment;
    if (stream->is_unplayable ||
        fragment->seq < max_int(stream->first_seq, stream->sections.first_seq))
        return;
    const char *problem = problem_with(stream, data);
    if (problem) {
        aoo2_io_report_problem(io, problem);
        return;
    }
    stream->next_seq = max_int(stream->next_seq, fragment->seq + 1);
    send_audio(stream, io, data);
    const bool ends_newest =
        fragment->seq == stream->next_seq - 1 && fragment->index >= fragment->count - 1;
    if (ends_newest && aoo2_send_stream_is_over(stream))
        aoo2_send_stream_send_stop(stream, io, stream->id);
}

void aoo2_send_stream_resend(struct aoo2_send_stream *stream, const struct aoo2_io *io,
                             const struct resend_message *resend)
{
    struct resend_item items[MAX_RESEND_ITEMS];
    int count = 0;
    for (int i = 0; i < resend->count; i++) {
        struct resend_item item = resend->items[i];
        const struct aoo2_section *section = aoo2_section_store_find(&stream->sections, item.seq);
        if (section && item.fragment != ALL_FRAGMENTS) {
            if (item.fragment < section->own_fragments) {
                if (may_resend(stream, io))
                    send_own_fragment(stream, io, section, item.fragment, (struct aoo2_data){0});
                continue;
            }
            item.fragment -= section->own_fragments;
        }
        items[count++] = item;
    }
    aoo2_io_deliver(io, (struct message){.kind = MESSAGE_RESEND,
                                         .salt = stream->salt,
                                         .resend = {RESEND_BLOCKS, count, items}});
}
