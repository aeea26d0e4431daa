#include "wire/aoo/options.h"

enum {
    TAIL_MAGIC = 0x616f6f7e, /* "aoo~" */
    TAIL_FIXED_BYTES = 88,   /* without the feedback interval, which follows if it is not 0 */
    FLAG_FOLLOWS_ON = 1,
    WIRE_AUTO = -1000,     /* libopus's OPUS_AUTO */
    WIRE_BITRATE_MAX = -1, /* and its OPUS_BITRATE_MAX */
    CHOICES = 3,           /* in each of the tables below */
};

/* The numbers are libopus's. An unknown one is read as the first entry of its table. */
static const int32_t contents[CHOICES] = {
    [OPUS_CONTENT_AUTO] = WIRE_AUTO, [OPUS_CONTENT_VOICE] = 3001, [OPUS_CONTENT_MUSIC] = 3002};
static const int32_t applications[CHOICES] = {
    [OPUS_MODE_AUDIO] = 2049, [OPUS_MODE_VOIP] = 2048, [OPUS_MODE_LOW_DELAY] = 2051};

_Static_assert(PCM_INT16 == 0 && PCM_INT24 == 1 && PCM_FLOAT32 == 2 && PCM_FLOAT64 == 3,
               "the PCM option is the encoding's number");

static int choice_of(const int32_t numbers[CHOICES], int32_t number)
{
    for (int i = 0; i < CHOICES; i++)
        if (numbers[i] == number) return i;
    return 0;
}

/* Decoding does not depend on these, so no value is a reason to refuse the stream. */
static struct encoder_tuning read_tuning(struct byte_reader *blob)
{
    const int32_t bitrate = bytes_read_i32(blob);
    const int32_t complexity = bytes_read_i32(blob);
    const int32_t content = bytes_read_i32(blob);
    const int named_bitrate = bitrate == WIRE_BITRATE_MAX ? BITRATE_MAX : BITRATE_AUTO;
    return (struct encoder_tuning){
        .bitrate = bitrate > 0 ? bitrate : named_bitrate,
        .complexity =
            complexity >= 0 && complexity <= MAX_COMPLEXITY ? complexity : DEFAULT_COMPLEXITY,
        .content = (enum opus_content)choice_of(contents, content),
    };
}

static void write_tuning(struct byte_writer *blob, const struct encoder_tuning *tuning)
{
    const int32_t named_bitrate = tuning->bitrate == BITRATE_MAX ? WIRE_BITRATE_MAX : WIRE_AUTO;
    bytes_write_i32(blob, tuning->bitrate > 0 ? tuning->bitrate : named_bitrate);
    bytes_write_i32(blob, tuning->complexity);
    bytes_write_i32(blob, contents[tuning->content]);
}

static void read_fixed_fields(struct byte_reader *fields, struct format_message *message)
{
    struct source_clock *clock = &message->clock;
    clock->timeline = bytes_read_u64(fields);
    clock->card.x = bytes_read_f64(fields);
    clock->card.y = bytes_read_f64(fields);
    clock->card.slope = bytes_read_f64(fields);
    clock->burst_seconds = bytes_read_f64(fields);
    clock->wall_offset = bytes_read_f64(fields);
    message->origin = bytes_read_f64(fields);
    message->lag_seconds = bytes_read_f64(fields);
    message->stamp_seconds = bytes_read_f64(fields);
    message->first_seq = bytes_read_i32(fields);
    message->first_cue = bytes_read_i32(fields);
    message->follows_on = (bytes_read_u32(fields) & FLAG_FOLLOWS_ON) != 0;
    const int32_t application = bytes_read_i32(fields);
    if (message->format.codec == CODEC_OPUS)
        message->format.mode = (enum opus_mode)choice_of(applications, application);
    if (fields->left >= sizeof(double)) message->feedback_seconds = bytes_read_f64(fields);
}

static void write_fixed_fields(struct byte_writer *blob, const struct format_message *message)
{
    const struct source_clock *clock = &message->clock;
    const struct format *format = &message->format;
    bytes_write_u64(blob, clock->timeline);
    bytes_write_f64(blob, clock->card.x);
    bytes_write_f64(blob, clock->card.y);
    bytes_write_f64(blob, clock->card.slope);
    bytes_write_f64(blob, clock->burst_seconds);
    bytes_write_f64(blob, clock->wall_offset);
    bytes_write_f64(blob, message->origin);
    bytes_write_f64(blob, message->lag_seconds);
    bytes_write_f64(blob, message->stamp_seconds);
    bytes_write_i32(blob, message->first_seq);
    bytes_write_i32(blob, message->first_cue);
    bytes_write_u32(blob, message->follows_on ? FLAG_FOLLOWS_ON : 0);
    bytes_write_i32(blob, format->codec == CODEC_OPUS ? applications[format->mode] : 0);
    if (message->feedback_seconds > 0) bytes_write_f64(blob, message->feedback_seconds);
}

/* Reads from just after TAIL_MAGIC. */
static bool read_tail(struct byte_reader *blob, struct format_message *message)
{
    const size_t fixed_bytes = bytes_read_u32(blob);
    const uint8_t *fixed = bytes_take(blob, fixed_bytes);
    struct byte_reader fields = {fixed, fixed_bytes, blob->failed};
    message->is_timed = message->tells_true_rate = true;
    read_fixed_fields(&fields, message);
    message->metadata.type = bytes_read_i32(blob);
    message->metadata.size = bytes_read_u32(blob);
    message->metadata.bytes = bytes_take(blob, message->metadata.size);
    return !fields.failed && !blob->failed;
}

static void write_tail(struct byte_writer *blob, const struct format_message *message)
{
    bytes_write_u32(blob, TAIL_MAGIC);
    bytes_write_u32(blob, TAIL_FIXED_BYTES + (message->feedback_seconds > 0 ? sizeof(double) : 0));
    write_fixed_fields(blob, message);
    bytes_write_i32(blob, message->metadata.type);
    bytes_write_u32(blob, (uint32_t)message->metadata.size);
    bytes_write(blob, message->metadata.bytes, message->metadata.size);
}

bool aoo_options_parse(const uint8_t *blob, size_t size, struct format_message *message)
{
    struct byte_reader reader = {blob, size, false};
    struct format *format = &message->format;
    if (format->codec == CODEC_PCM) {
        const uint32_t option = bytes_read_u32(&reader);
        format->encoding = option <= PCM_FLOAT64 ? (enum pcm_encoding)option : PCM_UNKNOWN;
    }
    if (format->codec == CODEC_OPUS) format->tuning = read_tuning(&reader);
    if (reader.failed) return false;
    return bytes_read_u32(&reader) != TAIL_MAGIC || read_tail(&reader, message);
}

void aoo_options_write(struct byte_writer *blob, const struct format_message *message)
{
    const struct format *format = &message->format;

    /* A higher encoding number would corrupt the memory of a sink of the 2020 draft. */
    if (format->codec == CODEC_PCM && format->encoding > PCM_FLOAT64) blob->failed = true;
    if (format->codec == CODEC_PCM) bytes_write_u32(blob, (uint32_t)format->encoding);
    if (format->codec == CODEC_OPUS) write_tuning(blob, &format->tuning);
    if (message->is_timed) write_tail(blob, message);
}
