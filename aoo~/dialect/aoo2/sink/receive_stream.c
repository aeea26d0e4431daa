#include "dialect/aoo2/sink/receive_stream.h"

#include "base/bounds.h"
#include "dialect/aoo2/sink/pending_packets.h"
#include "wire/aoo2/section.h"
#include "wire/ntp.h"

#include <stdlib.h>

/* A stream's positions begin this far after those of the last, so that the engine never takes the
 * two to be continuous. They wrap at LAST_ORIGIN, well within what validate_message() allows. */
static const double GAP_SECONDS = 60, LAST_ORIGIN = 1e8;

/* The last blocks can arrive after their `stop`, so the end is put off by this much. */
static const double LATE_PACKET_SECONDS = 0.005;

/* Bounds on what a source can claim: how far a `stop` lies beyond the newest block, and the delay
 * of its codec. */
static const double MOST_LOST_TAIL_SECONDS = 1, MOST_CODEC_DELAY_SECONDS = 0.1;

/* A silent stream's `stop` is requested at this interval, until the source seems to be gone. */
static const double STOP_REQUEST_SECONDS = 1;
enum { MAX_STOP_REQUESTS = 9 };

/* A block longer than this can look like a jump ahead in time. */
static const double LONG_BLOCK_SECONDS = 0.05;

/* A stream is still sounding while its next block is no later than this. */
static const double SOUNDING_SECONDS = 0.05;

/* Assumed until two timestamps have shown the real interval. */
static const double FIRST_STAMP_SECONDS = 1;

/* AOO 2.0's seq wraps one short of the engine's. */
static const int64_t THEIR_SEQS = INT32_MAX, OUR_SEQS = (int64_t)INT32_MAX + 1;

/* Of the numbers that equal `seq` modulo `span`, the one nearest to the newest seq. */
static int64_t unwrap(const struct aoo2_receive_stream *stream, int64_t seq, int64_t span)
{
    const int64_t ahead = ((seq - stream->newest_seq) % span + span) % span;
    return stream->newest_seq + (ahead < span / 2 ? ahead : ahead - span);
}

static int64_t seq_of(const struct aoo2_receive_stream *stream, int32_t their_seq)
{
    return unwrap(stream, (int64_t)their_seq + stream->seq_shift, THEIR_SEQS);
}

static double block_seconds(const struct aoo2_receive_stream *stream)
{
    return format_block_seconds(&stream->description.format);
}

/* The position of the block's first frame, as it went into the encoder. */
static double position_of(const struct aoo2_receive_stream *stream, int64_t seq)
{
    return stream->description.origin + stream->description.lag_seconds +
           (double)seq * block_seconds(stream);
}

void aoo2_receive_stream_deliver_format(const struct aoo2_receive_stream *stream,
                                        const struct aoo2_io *io, struct typed_data metadata)
{
    struct message message = {MESSAGE_FORMAT, .salt = stream->salt, .format = stream->description};
    message.format.clock =
        aoo2_clock_estimator_clock(&stream->estimator, stream->description.clock.timeline);
    message.format.metadata = aoo2_io_validate_metadata(io, metadata);
    aoo2_io_deliver(io, message);
}

/* If so, a new stream is a change of format in the middle of the sound, and must fade in. */
static bool is_sounding(const struct aoo2_receive_stream *stream, double now)
{
    return stream->is_playable && stream->state == AOO2_STREAM_RUNNING &&
           now < stream->newest_at + block_seconds(stream) + SOUNDING_SECONDS;
}

static void begin(struct aoo2_receive_stream *stream, const struct aoo2_io *io,
                  const struct aoo2_packet *packet, bool fades_in)
{
    const struct aoo2_start *start = &packet->start;
    const int32_t shift = fades_in && start->first_seq < INT32_MAX,
                  first_seq = start->first_seq + shift;
    const double origin = fmod(stream->estimator.position + GAP_SECONDS, LAST_ORIGIN);
    aoo2_reassembler_clear(&stream->reassembler);
    *stream = (struct aoo2_receive_stream){
        .is_open = true,
        .is_playable = !format_problem(&start->format),
        .id = packet->stream,
        .salt = random_int31(io->context->random),
        .description = {start->format, .is_timed = true, .origin = origin,
                        .clock.timeline = random_next(io->context->random), .first_seq = first_seq,
                        .follows_on = true},
        .estimator = stream->estimator,
        .reassembler = stream->reassembler,
        .seq_shift = shift,
        .newest_seq = first_seq - 1,
        .due = aoo2_io_seconds(io) + STOP_REQUEST_SECONDS,
    };
    if (stream->is_playable)
        stream->description.lag_seconds = clamp(
            (double)start->codec_delay_frames / start->format.rate_hz, 0, MOST_CODEC_DELAY_SECONDS);
    aoo2_clock_estimator_begin(&stream->estimator,
                               stream->is_playable ? position_of(stream, first_seq) : origin,
                               ntp_to_wall(start->stamp), aoo2_io_seconds(io));
}

void aoo2_receive_stream_open(struct aoo2_receive_stream *stream, const struct aoo2_io *io,
                              const struct aoo2_packet *start, struct fifo pending)
{
    const bool fades_in = is_sounding(stream, aoo2_io_seconds(io));
    aoo2_receive_stream_end(stream, io);
    begin(stream, io, start, fades_in);
    for (const struct link *link = pending.first; link; link = link->next) {
        const int64_t seq =
            seq_of(stream, ((const struct aoo2_pending_packet *)link)->data.fragment.seq);
        if (seq >= 0 && seq < stream->description.first_seq)
            stream->description.first_seq = (int32_t)seq;
    }
    aoo2_receive_stream_deliver_format(stream, io, start->start.metadata);
    for (struct link *link; (link = fifo_pop(&pending)); free(link))
        aoo2_receive_stream_take_data(stream, io,
                                      &((const struct aoo2_pending_packet *)link)->data);
}

static void deliver_cues(struct aoo2_receive_stream *stream, const struct aoo2_io *io, int64_t seq,
                         struct byte_reader section)
{
    struct section_entry entry;
    for (int32_t left = bytes_read_i32(&section);
         left > 0 && stream->cues < INT32_MAX && section_read_entry(&section, &entry); left--) {
        if (entry.content.size == 0) continue;
        const struct cue_message cue = {
            {stream->cues++, (int32_t)entry.content.size, 1, 0, entry.content.size,
             entry.content.bytes},
            position_of(stream, seq) + (double)entry.frame / stream->description.format.rate_hz,
            entry.channel,
            entry.content.type,
        };
        aoo2_io_deliver(io, (struct message){MESSAGE_CUE, .salt = stream->salt, .cue = cue});
    }
}

/* `bytes` is the whole block, with its section. */
static void deliver_audio(const struct aoo2_receive_stream *stream, const struct aoo2_io *io,
                          int64_t seq, const struct aoo2_data *data, const uint8_t *bytes)
{
    const int32_t size = data->fragment.total_bytes - data->section_bytes;
    const struct message message = {
        MESSAGE_DATA, .salt = stream->salt,
        .data = {{(int32_t)(seq % OUR_SEQS), size, size > 0, 0, (size_t)size,
                  size > 0 ? bytes + data->section_bytes : NULL},
                 data->measured_rate_hz,
                 .onset = data->onset}};
    aoo2_io_deliver(io, message);
}

/* The engine times the stream by the first fragment of each block. It cannot wait for the whole
 * block, whose last fragment may be a resent one. */
static void deliver_placeholder(const struct aoo2_receive_stream *stream, const struct aoo2_io *io,
                                int64_t seq, const struct aoo2_data *data)
{
    const struct data_message placeholder = {.fragment.seq = (int32_t)(seq % OUR_SEQS),
                                             .measured_rate_hz = data->measured_rate_hz,
                                             .is_placeholder = true};
    aoo2_io_deliver(io, (struct message){MESSAGE_DATA, .salt = stream->salt, .data = placeholder});
}

static void reassemble(struct aoo2_receive_stream *stream, const struct aoo2_io *io, int64_t seq,
                       const struct aoo2_data *data)
{
    const struct aoo2_reassembled_block block =
        aoo2_reassembler_add(&stream->reassembler, seq, data, aoo2_io_seconds(io));
    if (block.lacks_memory)
        aoo2_io_report_problem(io,
                               "audio dropped: at most 64 MiB of blocks can wait for fragments");
    if (!block.bytes) return;
    if (block.is_first_time)
        deliver_cues(stream, io, seq,
                     (struct byte_reader){block.bytes, (size_t)data->section_bytes, false});
    deliver_audio(stream, io, seq, data, block.bytes);
    free(block.memory);
}

/* The source's time is reported as often as it puts a timestamp on a block. */
static void note_stamp(struct aoo2_receive_stream *stream, const struct aoo2_io *io, int64_t seq)
{
    stream->description.stamp_seconds =
        stream->has_stamped_seq ? (double)(seq - stream->stamped_seq) * block_seconds(stream)
                                : FIRST_STAMP_SECONDS;
    stream->has_stamped_seq = true;
    stream->stamped_seq = seq;
    aoo2_receive_stream_deliver_format(stream, io, (struct typed_data){0});
}

static void advance(struct aoo2_receive_stream *stream, const struct aoo2_io *io, int64_t seq,
                    bool is_stamped)
{
    const double now = aoo2_io_seconds(io);
    if (!aoo2_clock_estimator_take_block(&stream->estimator, position_of(stream, seq + 1), now))
        return;
    stream->newest_seq = seq;
    stream->newest_at = now;
    stream->stop_requests = 0;
    if (stream->state == AOO2_STREAM_ENDED) return;
    stream->due =
        now + (stream->state == AOO2_STREAM_STOPPING ? LATE_PACKET_SECONDS : STOP_REQUEST_SECONDS);
    if (is_stamped) note_stamp(stream, io, seq);
}

void aoo2_receive_stream_take_data(struct aoo2_receive_stream *stream, const struct aoo2_io *io,
                                   const struct aoo2_data *data)
{
    if (!stream->is_playable) return;
    const int64_t seq = seq_of(stream, data->fragment.seq);
    const size_t audio_bytes = (size_t)(data->fragment.total_bytes - data->section_bytes);
    if (seq < stream->description.first_seq ||
        (audio_bytes > 0 && !format_allows_block_bytes(&stream->description.format, audio_bytes)))
        return;
    if (data->section_bytes > MAX_SECTION_BYTES) {
        aoo2_io_report_problem(io, "audio dropped: a block's stream messages must fit in 1 MiB");
        return;
    }

    /* A long block can arrive so soon after its `start` that the engine believes its timing only on
     * seeing it twice. The placeholder is the first time. */
    if (seq > stream->newest_seq &&
        (data->fragment.count > 1 || block_seconds(stream) > LONG_BLOCK_SECONDS))
        deliver_placeholder(stream, io, seq, data);
    if (seq > stream->newest_seq) advance(stream, io, seq, data->stamp != 0);
    if (data->fragment.count > 1 || data->section_bytes > 0)
        reassemble(stream, io, seq, data);
    else
        deliver_audio(stream, io, seq, data, data->fragment.bytes);
}

void aoo2_receive_stream_take_stop(struct aoo2_receive_stream *stream, const struct aoo2_io *io,
                                   int32_t seq)
{
    if (!stream->is_playable || stream->state != AOO2_STREAM_RUNNING) return;
    const int64_t furthest =
        stream->newest_seq + 2 + (int64_t)(MOST_LOST_TAIL_SECONDS / block_seconds(stream));
    stream->state = AOO2_STREAM_STOPPING;
    stream->stop_seq = seq < 0 ? 0 : min_int64(seq_of(stream, seq), furthest);
    stream->due = aoo2_io_seconds(io) + LATE_PACKET_SECONDS;
}

void aoo2_receive_stream_end(struct aoo2_receive_stream *stream, const struct aoo2_io *io)
{
    stream->due = INFINITY;
    if (!stream->is_playable || stream->state == AOO2_STREAM_ENDED) return;
    stream->state = AOO2_STREAM_ENDED;
    const int64_t blocks = max_int64(stream->stop_seq, stream->newest_seq + 1);
    const struct extent_message extent = {stream->cues, STREAM_CUT,
                                          blocks * stream->description.format.block_frames};
    aoo2_io_deliver(io, (struct message){MESSAGE_EXTENT, .salt = stream->salt, .extent = extent});
}

void aoo2_receive_stream_service(struct aoo2_receive_stream *stream, const struct aoo2_io *io)
{
    if (stream->state != AOO2_STREAM_RUNNING || !stream->is_playable) {
        aoo2_receive_stream_end(stream, io);
        return;
    }
    aoo2_io_send(io, (struct aoo2_packet){.verb = AOO2_ASK_STOP, .stream = stream->id});
    const bool asks_again = ++stream->stop_requests < MAX_STOP_REQUESTS;
    stream->due = asks_again ? aoo2_io_seconds(io) + STOP_REQUEST_SECONDS : INFINITY;
}

void aoo2_receive_stream_request_resend(struct aoo2_receive_stream *stream,
                                        const struct aoo2_io *io,
                                        const struct resend_message *resend)
{
    struct resend_item items[MAX_RESEND_ITEMS];
    struct aoo2_packet request = {AOO2_RESEND, .stream = stream->id, .resend.items = items};
    const int capacity = max_int(wire_resend_capacity((size_t)io->context->packet_bytes) - 1, 1);
    for (int i = 0; i < resend->count; i++) {
        const int64_t seq = unwrap(stream, resend->items[i].seq, OUR_SEQS);
        int32_t fragments[MAX_RESEND_ITEMS];
        const int count = seq < stream->seq_shift
                              ? 0
                              : aoo2_reassembler_list_missing(&stream->reassembler, seq, fragments);
        for (int k = 0; k < count; k++) {
            items[request.resend.count++] = (struct resend_item){
                (int32_t)((seq - stream->seq_shift) % THEIR_SEQS), fragments[k]};
            if (request.resend.count < capacity) continue;
            aoo2_io_send(io, request);
            request.resend.count = 0;
        }
    }
    if (request.resend.count > 0) aoo2_io_send(io, request);
}
