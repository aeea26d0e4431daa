#include "dialect/aoo2/source/feed.h"

#include "base/bounds.h"
#include "wire/aoo2/codecs.h"

/* A sink that learns of a stream this late is told of its first block, and asks for what it has
 * missed. That stays in its buffer as extra latency. */
static const double CATCH_UP_SECONDS = 0.01;

/* The engine limits what it resends, but does not see sections. */
static const double RESENT_FRAGMENTS_PER_SECOND = 1000, RESENT_FRAGMENT_BURST = 256;

static double block_seconds(const struct feed *feed)
{
    return format_block_seconds(&feed->description.format);
}

/* Of the first frame that went into the encoder. */
static double input_origin(const struct feed *feed)
{
    const struct format *format = &feed->description.format;
    return feed->description.origin + (double)aoo2_codec_delay_frames(format) / format->rate_hz;
}

static uint64_t stamp_of(const struct feed *feed, const struct talk *talk, int32_t seq)
{
    const double position = input_origin(feed) + seq * block_seconds(feed);
    return talk_stamp(talk, line_at(feed->description.clock.card, position));
}

/* Where a sink should begin that hears of the stream now. */
static int32_t seq_to_begin_at(const struct feed *feed)
{
    const struct format_message *stream = &feed->description;
    const double sendable = stream->clock.card.x - stream->origin - stream->lag_seconds;
    const double next = floor(sendable / block_seconds(feed) + 1e-6);
    if ((next - 1 - feed->first_seq) * block_seconds(feed) <= CATCH_UP_SECONDS)
        return feed->first_seq;
    return (int32_t)clamp(next, feed->next_seq, INT32_MAX - 1);
}

void feed_close(struct feed *feed)
{
    enclosures_release(&feed->enclosures);
    *feed = (struct feed){.id = feed->id, .resent_sections = feed->resent_sections};
}

void feed_open(struct feed *feed, const struct talk *talk, const struct message *format)
{
    feed_close(feed);
    feed->is_open = true;
    feed->salt = feed->id = format->salt;
    feed->description = format->format;
    feed->description.metadata = (struct typed_data){0};
    feed->first_seq = format->format.first_seq;
    feed->first_seq = feed->next_seq = seq_to_begin_at(feed);
    const char *problem = aoo2_format_problem(&format->format.format);
    if (problem) talk_complain(talk, problem);
    feed->is_mute = problem;
}

bool feed_is_over(const struct feed *feed)
{
    const int64_t sent_frames = (int64_t)feed->next_seq * feed->description.format.block_frames;
    return feed->extent.end == STREAM_CUT ||
           (feed->extent.end == STREAM_ENDED && sent_frames >= feed->extent.frames);
}

void feed_send_start(struct feed *feed, const struct talk *talk,
                     const struct format_message *format)
{
    if (feed->is_mute) return;
    feed->description.clock = format->clock;
    feed->description.stamp_seconds = format->stamp_seconds;
    const int32_t seq = seq_to_begin_at(feed), delay = aoo2_codec_delay_frames(&format->format);
    const struct aoo2_start start = {
        .first_seq = seq,
        .format_id = aoo2_format_id(&format->format),
        .format = format->format,
        .stamp = stamp_of(feed, talk, seq),
        .latency_frames =
            max_int((int)lround(format->lag_seconds * format->format.rate_hz) - delay, 0),
        .codec_delay_frames = delay,
        .metadata = format->metadata,
    };
    talk_send(talk, (struct aoo2_packet){.verb = AOO2_START, .stream = feed->id, .start = start});
}

void feed_send_stop(const struct feed *feed, const struct talk *talk, int32_t id)
{
    const int32_t seq = feed->is_open && id == feed->id ? feed->next_seq : -1;
    talk_send(talk, (struct aoo2_packet){.verb = AOO2_STOP, .stream = id, .stop_seq = seq});
}

void feed_take_extent(struct feed *feed, const struct talk *talk,
                      const struct extent_message *extent)
{
    if (extent->end != STREAM_GOES_ON) feed->extent = *extent;
    if (feed_is_over(feed) && !feed->is_mute) feed_send_stop(feed, talk, feed->id);
}

void feed_take_cue(struct feed *feed, const struct talk *talk, const struct cue_message *cue)
{
    const struct format *format = &feed->description.format;
    const int32_t nth = cue->fragment.seq - feed->description.first_cue;
    if (nth >= 0 && nth < FIRST_CUES) feed->first_cues |= UINT64_C(1) << nth;
    const int64_t due = floor_int64((cue->position - input_origin(feed)) * format->rate_hz + 0.5);
    if (feed->is_mute ||
        (feed->first_seq > 0 && due < (int64_t)feed->first_seq * format->block_frames))
        return;
    const int64_t frame = max_int64(due, (int64_t)feed->next_seq * format->block_frames);
    const char *problem =
        enclosures_add(&feed->enclosures, cue, (int32_t)(frame / format->block_frames),
                       (int32_t)(frame % format->block_frames), talk_seconds(talk));
    if (problem) talk_complain(talk, problem);
}

/* AOO 2.0 joins fragments of any lengths, so the audio stays cut as it is, behind the section. */
static void seal(struct enclosure *section, const struct talk *talk, const struct aoo2_data *audio)
{
    const struct fragment *fragment = &audio->fragment;
    const bool is_last_of_many = fragment->index > 0 && fragment->index == fragment->count - 1;
    const size_t first_bytes =
        is_last_of_many ? ((size_t)fragment->total_bytes - fragment->size) / (size_t)fragment->index
                        : fragment->size;
    const size_t room = (size_t)(talk->context->packet_bytes - FRAGMENT_OVERHEAD_BYTES);
    section->is_sealed = true;
    section->fragment_bytes = room;
    if (section->size + first_bytes > room)
        section->own_fragments = (int32_t)((section->size + room - 1) / room);
    section->total_bytes = (int32_t)section->size + fragment->total_bytes;
    section->count = max_int(section->own_fragments + fragment->count, 1);
    section->onset = audio->onset;
}

/* The rest of `data` is sent as it is. */
static void send_piece(const struct feed *feed, const struct talk *talk,
                       const struct enclosure *section, struct aoo2_data data)
{
    if (section) {
        data.fragment.total_bytes = section->total_bytes;
        data.fragment.count = section->count;
        data.section_bytes = (int32_t)section->size;
        data.onset = section->onset;
        data.is_xrun = false;
    }
    talk_send(talk, (struct aoo2_packet){.verb = AOO2_DATA, .stream = feed->id, .data = data});
}

static bool may_resend(struct feed *feed, const struct talk *talk)
{
    return bucket_take(&feed->resent_sections, talk_seconds(talk), RESENT_FRAGMENTS_PER_SECOND,
                       RESENT_FRAGMENT_BURST);
}

static void send_own_fragment(const struct feed *feed, const struct talk *talk,
                              const struct enclosure *section, int32_t index, struct aoo2_data data)
{
    const size_t offset = (size_t)index * section->fragment_bytes, left = section->size - offset;
    data.fragment = (struct fragment){
        .seq = section->seq,
        .index = index,
        .size = left < section->fragment_bytes ? left : section->fragment_bytes,
        .bytes = section->bytes + offset,
    };
    send_piece(feed, talk, section, data);
}

static const char *problem_with(const struct feed *feed, const struct data_message *data)
{
    if (data->is_layered) return "audio dropped: AOO 2.0 cannot play thinned PCM; use adapt 0";
    if (aoo2_audio_differs(&feed->description.format) && data->fragment.size % 2 != 0)
        return "audio dropped: blocks of this size need a larger packetsize for AOO 2.0";
    return NULL;
}

/* Its sizes and fields as AOO 2.0 wants them, but still with our bytes. */
static struct aoo2_data describe(const struct feed *feed, const struct talk *talk,
                                 const struct data_message *data)
{
    const struct format *format = &feed->description.format;
    struct aoo2_data audio = {data->fragment, .onset = data->onset,
                              .measured_rate_hz = data->measured_rate_hz};
    struct fragment *fragment = &audio.fragment;
    fragment->total_bytes = (int32_t)aoo2_audio_bytes(format, (size_t)fragment->total_bytes);
    fragment->size = aoo2_audio_bytes(format, fragment->size);
    audio.is_xrun = fragment->total_bytes == 0 && format->codec != CODEC_NULL;

    const double seconds = feed->description.stamp_seconds;
    const int32_t blocks = (int32_t)clamp(seconds / block_seconds(feed) + 1e-6, 1, INT32_MAX);
    if (seconds > 0 && fragment->seq % blocks == 0)
        audio.stamp = stamp_of(feed, talk, fragment->seq);
    return audio;
}

static void send_audio(struct feed *feed, const struct talk *talk, const struct data_message *data)
{
    const struct format *format = &feed->description.format;
    struct aoo2_data audio = describe(feed, talk, data);
    struct enclosure *section = enclosures_find(&feed->enclosures, data->fragment.seq);
    uint8_t payload[MAX_PACKET_BYTES];
    struct byte_writer writer = {payload, sizeof payload, 0, false};
    const bool is_new = section && !section->is_sealed;
    if (is_new) seal(section, talk, &audio);
    if (section && data->fragment.index == 0) {
        for (int32_t i = 0; i < section->own_fragments && (is_new || may_resend(feed, talk)); i++)
            send_own_fragment(feed, talk, section, i, audio);
        if (section->own_fragments == 0) bytes_write(&writer, section->bytes, section->size);
    }
    if (section) audio.fragment.index += section->own_fragments;
    if (writer.size > 0 || aoo2_audio_differs(format)) {
        aoo2_audio_write(&writer, format, data->fragment.bytes, data->fragment.size);
        audio.fragment.bytes = payload;
        audio.fragment.size = writer.size;
    }
    if (!writer.failed && (!section || audio.fragment.size > 0))
        send_piece(feed, talk, section, audio);
}

void feed_send_data(struct feed *feed, const struct talk *talk, const struct data_message *data)
{
    const struct fragment *fragment = &data->fragment;
    if (feed->is_mute || fragment->seq < max_int(feed->first_seq, feed->enclosures.first_seq))
        return;
    const char *problem = problem_with(feed, data);
    if (problem) {
        talk_complain(talk, problem);
        return;
    }
    feed->next_seq = max_int(feed->next_seq, fragment->seq + 1);
    send_audio(feed, talk, data);
    const bool ends_newest =
        fragment->seq == feed->next_seq - 1 && fragment->index >= fragment->count - 1;
    if (ends_newest && feed_is_over(feed)) feed_send_stop(feed, talk, feed->id);
}

void feed_resend(struct feed *feed, const struct talk *talk, const struct resend_message *resend)
{
    struct resend_item items[MAX_RESEND_ITEMS];
    int count = 0;
    for (int i = 0; i < resend->count; i++) {
        struct resend_item item = resend->items[i];
        const struct enclosure *section = enclosures_find(&feed->enclosures, item.seq);
        if (section && item.fragment != ALL_FRAGMENTS) {
            if (item.fragment < section->own_fragments) {
                if (may_resend(feed, talk))
                    send_own_fragment(feed, talk, section, item.fragment, (struct aoo2_data){0});
                continue;
            }
            item.fragment -= section->own_fragments;
        }
        items[count++] = item;
    }
    talk_hand_in(talk, (struct message){.kind = MESSAGE_RESEND,
                                        .salt = feed->salt,
                                        .resend = {RESEND_BLOCKS, count, items}});
}
