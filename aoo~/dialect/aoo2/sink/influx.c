#include "dialect/aoo2/sink/influx.h"

#include "base/bounds.h"
#include "dialect/aoo2/sink/early.h"
#include "wire/aoo2/section.h"
#include "wire/ntp.h"

#include <stdlib.h>

/* Between the positions of two streams, so that the engine never takes them to be in step. */
static const double GAP_SECONDS = 60, LAST_ORIGIN = 1e8;

static const double STRAGGLER_SECONDS = 0.005; /* blocks can follow their `stop` */
static const double MOST_LOST_TAIL_SECONDS = 1, MOST_CODEC_DELAY_SECONDS = 0.1;
static const double STOP_REQUEST_SECONDS = 1;
static const double LEAP_SECONDS = 0.05, FLOW_SECONDS = 0.05;
enum { MAX_STOP_REQUESTS = 9 };

/* AOO 2.0's seq wraps one short of the engine's. */
static const int64_t THEIR_SEQS = INT32_MAX, OUR_SEQS = (int64_t)INT32_MAX + 1;

/* The nearest to the newest that it can stand for. */
static int64_t unwrap(const struct influx *influx, int64_t seq, int64_t span)
{
    const int64_t ahead = ((seq - influx->newest_seq) % span + span) % span;
    return influx->newest_seq + (ahead < span / 2 ? ahead : ahead - span);
}

static int64_t seq_of(const struct influx *influx, int32_t their_seq)
{
    return unwrap(influx, (int64_t)their_seq + influx->seq_shift, THEIR_SEQS);
}

static double block_seconds(const struct influx *influx)
{
    return format_block_seconds(&influx->description.format);
}

/* Of the block's first frame as it went into the encoder. */
static double position_of(const struct influx *influx, int64_t seq)
{
    return influx->description.origin + influx->description.lag_seconds +
           (double)seq * block_seconds(influx);
}

void influx_describe(const struct influx *influx, const struct talk *talk,
                     struct typed_data metadata)
{
    struct message message = {MESSAGE_FORMAT, .salt = influx->salt, .format = influx->description};
    message.format.clock = timing_clock(&influx->timing, influx->description.clock.timeline);
    message.format.metadata = talk_vet_metadata(talk, metadata);
    talk_hand_in(talk, message);
}

/* At a change of format, the new stream takes up the sound in its middle. */
static bool is_in_full_flow(const struct influx *influx, double now)
{
    return influx->is_playable && influx->state == INFLUX_RUNS &&
           now < influx->newest_at + block_seconds(influx) + FLOW_SECONDS;
}

static void begin(struct influx *influx, const struct talk *talk, const struct aoo2_packet *packet,
                  bool fades_in)
{
    const struct aoo2_start *start = &packet->start;
    const int32_t shift = fades_in && start->first_seq < INT32_MAX,
                  first_seq = start->first_seq + shift;
    const double origin = fmod(influx->timing.position + GAP_SECONDS, LAST_ORIGIN);
    joiner_clear(&influx->joiner);
    *influx = (struct influx){
        .is_open = true,
        .is_playable = !format_problem(&start->format),
        .id = packet->stream,
        .salt = random_int31(talk->context->random),
        .description = {start->format, .is_timed = true, .origin = origin,
                        .clock.timeline = random_next(talk->context->random),
                        .first_seq = first_seq, .follows_on = true},
        .timing = influx->timing,
        .joiner = influx->joiner,
        .seq_shift = shift,
        .newest_seq = first_seq - 1,
        .stamped_seq = -1,
        .due = talk_seconds(talk) + STOP_REQUEST_SECONDS,
    };
    if (influx->is_playable)
        influx->description.lag_seconds = clamp(
            (double)start->codec_delay_frames / start->format.rate_hz, 0, MOST_CODEC_DELAY_SECONDS);
    timing_begin(&influx->timing, influx->is_playable ? position_of(influx, first_seq) : origin,
                 ntp_to_wall(start->stamp), talk_seconds(talk));
}

void influx_open(struct influx *influx, const struct talk *talk, const struct aoo2_packet *start,
                 struct fifo early)
{
    const bool fades_in = is_in_full_flow(influx, talk_seconds(talk));
    influx_end(influx, talk);
    begin(influx, talk, start, fades_in);
    for (const struct link *link = early.first; link; link = link->next) {
        const int64_t seq = seq_of(influx, ((const struct early_packet *)link)->data.fragment.seq);
        if (seq >= 0 && seq < influx->description.first_seq)
            influx->description.first_seq = (int32_t)seq;
    }
    influx_describe(influx, talk, start->start.metadata);
    for (struct link *link; (link = fifo_pop(&early)); free(link))
        influx_take_data(influx, talk, &((const struct early_packet *)link)->data);
}

static void hand_in_cues(struct influx *influx, const struct talk *talk, int64_t seq,
                         struct byte_reader section)
{
    struct section_entry entry;
    for (int32_t left = bytes_read_i32(&section);
         left > 0 && influx->cues < INT32_MAX && section_read_entry(&section, &entry); left--) {
        if (entry.content.size == 0) continue;
        const struct cue_message cue = {
            {influx->cues++, (int32_t)entry.content.size, 1, 0, entry.content.size,
             entry.content.bytes},
            position_of(influx, seq) + (double)entry.frame / influx->description.format.rate_hz,
            entry.channel,
            entry.content.type,
        };
        talk_hand_in(talk, (struct message){MESSAGE_CUE, .salt = influx->salt, .cue = cue});
    }
}

/* `bytes` is the whole block, with its section. */
static void hand_in_audio(const struct influx *influx, const struct talk *talk, int64_t seq,
                          const struct aoo2_data *data, const uint8_t *bytes)
{
    const int32_t size = data->fragment.total_bytes - data->section_bytes;
    const struct message message = {
        MESSAGE_DATA, .salt = influx->salt,
        .data = {{(int32_t)(seq % OUR_SEQS), size, size > 0, 0, (size_t)size,
                  size > 0 ? bytes + data->section_bytes : NULL},
                 data->measured_rate_hz,
                 .onset = data->onset}};
    talk_hand_in(talk, message);
}

/* The engine times the stream by the first fragment of each block; the last may be a resent one. */
static void hand_in_herald(const struct influx *influx, const struct talk *talk, int64_t seq,
                           const struct aoo2_data *data)
{
    const struct data_message herald = {.fragment.seq = (int32_t)(seq % OUR_SEQS),
                                        .measured_rate_hz = data->measured_rate_hz,
                                        .is_placeholder = true};
    talk_hand_in(talk, (struct message){MESSAGE_DATA, .salt = influx->salt, .data = herald});
}

static void join(struct influx *influx, const struct talk *talk, int64_t seq,
                 const struct aoo2_data *data)
{
    const struct joined block = joiner_add(&influx->joiner, seq, data, talk_seconds(talk));
    if (block.lacks_memory)
        talk_complain(talk, "audio dropped: at most 64 MiB of blocks can wait for fragments");
    if (!block.bytes) return;
    if (block.is_first_time)
        hand_in_cues(influx, talk, seq,
                     (struct byte_reader){block.bytes, (size_t)data->section_bytes, false});
    hand_in_audio(influx, talk, seq, data, block.bytes);
    free(block.memory);
}

/* The source wants its time reported as often as it stamps a block. */
static void note_stamp(struct influx *influx, const struct talk *talk, int64_t seq)
{
    influx->description.stamp_seconds =
        influx->stamped_seq < 0 ? 1 : (double)(seq - influx->stamped_seq) * block_seconds(influx);
    influx->stamped_seq = seq;
    influx_describe(influx, talk, (struct typed_data){0});
}

static void advance(struct influx *influx, const struct talk *talk, int64_t seq, bool is_stamped)
{
    const double now = talk_seconds(talk);
    if (!timing_take_block(&influx->timing, position_of(influx, seq + 1), now)) return;
    influx->newest_seq = seq;
    influx->newest_at = now;
    influx->stop_requests = 0;
    if (influx->state == INFLUX_HAS_ENDED) return;
    influx->due = now + (influx->state == INFLUX_STOPS ? STRAGGLER_SECONDS : STOP_REQUEST_SECONDS);
    if (is_stamped) note_stamp(influx, talk, seq);
}

void influx_take_data(struct influx *influx, const struct talk *talk, const struct aoo2_data *data)
{
    if (!influx->is_playable) return;
    const int64_t seq = seq_of(influx, data->fragment.seq);
    const size_t audio_bytes = (size_t)(data->fragment.total_bytes - data->section_bytes);
    if (seq < influx->description.first_seq ||
        (audio_bytes > 0 && !format_allows_block_bytes(&influx->description.format, audio_bytes)))
        return;
    if (data->section_bytes > MAX_SECTION_BYTES) {
        talk_complain(talk, "audio dropped: a block's stream messages must fit in 1 MiB");
        return;
    }

    /* A long block can come so soon after its `start` that the engine wants to see it twice. */
    if (seq > influx->newest_seq &&
        (data->fragment.count > 1 || block_seconds(influx) > LEAP_SECONDS))
        hand_in_herald(influx, talk, seq, data);
    if (seq > influx->newest_seq) advance(influx, talk, seq, data->stamp != 0);
    if (data->fragment.count > 1 || data->section_bytes > 0)
        join(influx, talk, seq, data);
    else
        hand_in_audio(influx, talk, seq, data, data->fragment.bytes);
}

void influx_take_stop(struct influx *influx, const struct talk *talk, int32_t seq)
{
    if (!influx->is_playable || influx->state != INFLUX_RUNS) return;
    const int64_t furthest =
        influx->newest_seq + 2 + (int64_t)(MOST_LOST_TAIL_SECONDS / block_seconds(influx));
    influx->state = INFLUX_STOPS;
    influx->stop_seq = seq < 0 ? 0 : min_int64(seq_of(influx, seq), furthest);
    influx->due = talk_seconds(talk) + STRAGGLER_SECONDS;
}

void influx_end(struct influx *influx, const struct talk *talk)
{
    influx->due = INFINITY;
    if (!influx->is_playable || influx->state == INFLUX_HAS_ENDED) return;
    influx->state = INFLUX_HAS_ENDED;
    const int64_t blocks = max_int64(influx->stop_seq, influx->newest_seq + 1);
    const struct extent_message extent = {influx->cues, STREAM_CUT,
                                          blocks * influx->description.format.block_frames};
    talk_hand_in(talk, (struct message){MESSAGE_EXTENT, .salt = influx->salt, .extent = extent});
}

void influx_service(struct influx *influx, const struct talk *talk)
{
    if (influx->state != INFLUX_RUNS || !influx->is_playable) {
        influx_end(influx, talk);
        return;
    }
    talk_send(talk, (struct aoo2_packet){.verb = AOO2_ASK_STOP, .stream = influx->id});
    const bool asks_again = ++influx->stop_requests < MAX_STOP_REQUESTS;
    influx->due = asks_again ? talk_seconds(talk) + STOP_REQUEST_SECONDS : INFINITY;
}

void influx_ask_again(struct influx *influx, const struct talk *talk,
                      const struct resend_message *resend)
{
    struct resend_item items[MAX_RESEND_ITEMS];
    struct aoo2_packet request = {AOO2_RESEND, .stream = influx->id, .resend.items = items};
    const int capacity = max_int(wire_resend_capacity((size_t)talk->context->packet_bytes) - 1, 1);
    for (int i = 0; i < resend->count; i++) {
        const int64_t seq = unwrap(influx, resend->items[i].seq, OUR_SEQS);
        int32_t fragments[MAX_RESEND_ITEMS];
        const int count =
            seq < influx->seq_shift ? 0 : joiner_list_missing(&influx->joiner, seq, fragments);
        for (int k = 0; k < count; k++) {
            items[request.resend.count++] = (struct resend_item){
                (int32_t)((seq - influx->seq_shift) % THEIR_SEQS), fragments[k]};
            if (request.resend.count < capacity) continue;
            talk_send(talk, request);
            request.resend.count = 0;
        }
    }
    if (request.resend.count > 0) talk_send(talk, request);
}
