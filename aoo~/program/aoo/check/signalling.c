/* A message is the version, kind and round in a byte each, a byte of 0, the token, and numbers as
 * floats of 32 bits. All is big-endian. The header and REFUSAL stay the same in every version. */
#include "program/aoo/check/signalling.h"

#include <math.h>
#include <string.h>

enum { TOKEN_AT = 4, TOKEN_BYTES = 8, HEADER_BYTES = TOKEN_AT + TOKEN_BYTES, NUMBER_BYTES = 4 };
enum { MAX_NUMBERS = (SIGNALLING_BYTES - HEADER_BYTES) / NUMBER_BYTES };
enum { LOAD_NUMBERS = 7, SUMMARY_NUMBERS = 3 };
static const double MAX_NUMBER = 1e9, MAX_TRIP_MS = 10000;

_Static_assert(SUMMARY_NUMBERS + 2 * MAX_OWN_STALLS <= MAX_NUMBERS, "a summary has to fit");
_Static_assert(sizeof(struct direction_result) <= MAX_NUMBERS * sizeof(double), "and a result");

static void put_bits(uint8_t *bytes, int count, uint64_t bits)
{
    for (int i = count - 1; i >= 0; i--, bits >>= 8) bytes[i] = (uint8_t)bits;
}

static uint64_t bits_at(const uint8_t *bytes, int count)
{
    uint64_t bits = 0;
    for (int i = 0; i < count; i++) bits = bits << 8 | bytes[i];
    return bits;
}

static void write_load(const struct check_load *load, double *numbers)
{
    const aoot_format *format = &load->format;
    const double fields[LOAD_NUMBERS] = {
        format->codec,        format->channels,         format->block_frames, format->rate_hz,
        format->sample_bytes, format->opus_application, load->opus_kbits};
    memcpy(numbers, fields, sizeof fields);
}

static struct check_load read_load(const double *numbers)
{
    return (struct check_load){{(int32_t)numbers[0], (int32_t)numbers[1], (int32_t)numbers[2],
                                (int32_t)numbers[3], (int32_t)numbers[4], (int32_t)numbers[5]},
                               numbers[6]};
}

static void write_summary(const struct sent_summary *summary, double *numbers)
{
    numbers[0] = summary->seconds;
    numbers[1] = summary->packet_bytes;
    numbers[2] = summary->stalls.count;
    memcpy(numbers + SUMMARY_NUMBERS, summary->stalls.listed, sizeof summary->stalls.listed);
}

static double within(double number, double most)
{
    return fmin(fmax(number, 0), most);
}

static void read_summary(const double *numbers, struct sent_summary *summary)
{
    summary->seconds = within(numbers[0], MAX_CHECK_SECONDS);
    summary->packet_bytes = within(numbers[1], UINT16_MAX);
    summary->stalls.count = (int)within(numbers[2], MAX_NUMBER);
    memcpy(summary->stalls.listed, numbers + SUMMARY_NUMBERS, sizeof summary->stalls.listed);
}

static struct advice_conditions read_conditions(const double *numbers)
{
    return (struct advice_conditions){within(numbers[0], MAX_TRIP_MS), within(numbers[1], 100),
                                      within(numbers[2], 1), within(numbers[3], MAX_NUMBER),
                                      within(numbers[4], MAX_TRIP_MS)};
}

size_t signalling_write(const struct signalling_message *message, uint8_t bytes[SIGNALLING_BYTES])
{
    double numbers[MAX_NUMBERS] = {0};
    switch (message->kind) {
    case SIGNALLING_REFUSAL: numbers[0] = message->refusal; break;
    case SIGNALLING_RUN:
        numbers[0] = message->run.seconds;
        write_load(&message->run.out, numbers + 1);
        write_load(&message->run.back, numbers + 1 + LOAD_NUMBERS);
        break;
    case SIGNALLING_STOP:
    case SIGNALLING_STOPPED: write_summary(&message->summary, numbers); break;
    case SIGNALLING_ASK: memcpy(numbers, &message->conditions, sizeof message->conditions); break;
    case SIGNALLING_RESULT: memcpy(numbers, &message->result, sizeof message->result); break;
    default: break;
    }
    const uint8_t header[TOKEN_AT] = {CHECK_VERSION, (uint8_t)message->kind,
                                      (uint8_t)message->round};
    memcpy(bytes, header, sizeof header);
    put_bits(bytes + TOKEN_AT, TOKEN_BYTES, message->token);
    for (size_t i = 0; i < MAX_NUMBERS; i++) {
        const float number = (float)numbers[i];
        uint32_t bits = 0;
        memcpy(&bits, &number, sizeof bits);
        put_bits(bytes + HEADER_BYTES + NUMBER_BYTES * i, NUMBER_BYTES, bits);
    }
    const bool is_short = message->kind == SIGNALLING_WELCOME ||
                          message->kind == SIGNALLING_REFUSAL ||
                          message->kind == SIGNALLING_RUNNING;
    return is_short ? SHORT_SIGNALLING_BYTES : SIGNALLING_BYTES;
}

bool signalling_read(const uint8_t *bytes, size_t size, struct signalling_message *message)
{
    if (size < SHORT_SIGNALLING_BYTES || bytes[1] > SIGNALLING_BYE) return false;
    *message = (struct signalling_message){.version = bytes[0],
                                           .kind = (enum signalling_kind)bytes[1],
                                           .round = bytes[2],
                                           .token = bits_at(bytes + TOKEN_AT, TOKEN_BYTES)};
    if (message->kind == SIGNALLING_HELLO) return size >= SIGNALLING_BYTES;
    if (message->version != CHECK_VERSION && message->kind != SIGNALLING_REFUSAL) return false;

    double numbers[MAX_NUMBERS] = {0};
    for (size_t i = 0; i < MAX_NUMBERS && HEADER_BYTES + NUMBER_BYTES * (i + 1) <= size; i++) {
        const uint32_t bits =
            (uint32_t)bits_at(bytes + HEADER_BYTES + NUMBER_BYTES * i, NUMBER_BYTES);
        float number = 0;
        memcpy(&number, &bits, sizeof number);
        if (!(fabs((double)number) <= MAX_NUMBER)) return false;
        numbers[i] = number;
    }
    switch (message->kind) {
    case SIGNALLING_REFUSAL:
        message->refusal = (enum check_refusal)within(numbers[0], REFUSED_LOAD);
        break;
    case SIGNALLING_RUN:
        message->run = (struct check_round){read_load(numbers + 1),
                                            read_load(numbers + 1 + LOAD_NUMBERS), numbers[0]};
        break;
    case SIGNALLING_STOP:
    case SIGNALLING_STOPPED: read_summary(numbers, &message->summary); break;
    case SIGNALLING_ASK: message->conditions = read_conditions(numbers); break;
    case SIGNALLING_RESULT: memcpy(&message->result, numbers, sizeof message->result); break;
    default: break;
    }
    return message->round <= MAX_CHECK_ROUND;
}

static bool is_bounded(const struct check_load *load, double seconds)
{
    const aoot_format *format = &load->format;
    const bool has_size = format->codec == AOOT_CODEC_OPUS
                              ? load->opus_kbits > 0
                              : format->codec == AOOT_CODEC_PCM && format->sample_bytes > 0;
    return has_size && format->channels > 0 && format->channels <= AOOT_MAX_CHANNELS &&
           format->block_frames > 0 && format->block_frames <= AOOT_MAX_BLOCK_FRAMES &&
           format->rate_hz >= AOOT_MIN_RATE_HZ && format->rate_hz <= AOOT_MAX_RATE_HZ &&
           check_load_packets_per_second(load) * seconds <= MAX_CHECK_PACKETS;
}

bool check_round_is_bounded(const struct check_round *round)
{
    return round->seconds >= 1 && round->seconds <= MAX_CHECK_SECONDS &&
           is_bounded(&round->out, round->seconds) && is_bounded(&round->back, round->seconds);
}
