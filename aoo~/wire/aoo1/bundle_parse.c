#include "wire/aoo1/bundle.h"

#include "base/numbers.h"
#include "base/sample.h"
#include "time/dll.h"
#include "wire/ntp.h"
#include "wire/osc.h"

static const char BUNDLE[] = "#bundle";
enum {
    FIRST_ADDRESS_OFFSET = 20, /* after "#bundle", the time tag and the first message's size */
    PREFIX_LENGTH = sizeof "/AOO/drain/" - 1,
    MAX_FACTOR = MAX_RATE_HZ / MIN_RATE_HZ, /* of downsampling */
    MIN_INTEGER_BITS = 4,
    MAX_INTEGER_BITS = 64,
    TAG_IMMEDIATELY = 1, /* OSC's; a tag of 0 is read the same way */
};

static bool has_prefix(const char *address)
{
    return strncmp(address, "/AOO/drain/", PREFIX_LENGTH) == 0 ||
           strncmp(address, "/AoO/drain/", PREFIX_LENGTH) == 0;
}

bool bundle_is_aoo1(const uint8_t *packet, size_t size)
{
    return size > FIRST_ADDRESS_OFFSET + PREFIX_LENGTH &&
           memcmp(packet, BUNDLE, sizeof BUNDLE) == 0 &&
           has_prefix((const char *)packet + FIRST_ADDRESS_OFFSET);
}

/* Returns what follows the number or `*`; NULL if there is none. */
static const char *read_number(const char *text, int32_t *number)
{
    *number = BUNDLE_WILDCARD;
    if (*text == '*') return text + 1;
    int64_t value = 0;
    const char *at = osc_read_digits(text, &value);
    if (at == text || value > INT32_MAX) return NULL;
    *number = (int32_t)value;
    return at;
}

/* Opens the next message. Returns what follows the drain in its address, or NULL. */
static const char *next_message(struct byte_reader *packet, struct osc_reader *osc, int32_t *drain)
{
    const size_t size = bytes_read_u32(packet);
    const uint8_t *bytes = bytes_take(packet, size);
    if (!bytes) return NULL;
    osc_read_begin(osc, bytes, size);
    return has_prefix(osc->address) ? read_number(osc->address + PREFIX_LENGTH, drain) : NULL;
}

double bundle_resampled(double value, int32_t resampling)
{
    return resampling > 1    ? value * resampling
           : resampling < -1 ? value / -(double)resampling
                             : value;
}

static int sample_bits(int32_t resolution)
{
    return resolution == RESOLUTION_FLOAT ? 32 : resolution == RESOLUTION_DOUBLE ? 64 : resolution;
}

size_t bundle_samples_bytes(int32_t resolution, int frames)
{
    return ((size_t)frames * (size_t)sample_bits(resolution) + 7) / 8;
}

static const char *head_problem(const struct bundle_head *head, const char *mime_type)
{
    if (strcmp(mime_type, "audio/pcm") != 0) return "aoo1: the type must be audio/pcm";
    if (head->rate_hz < MIN_RATE_HZ || head->rate_hz > MAX_RATE_HZ)
        return "aoo1: the sample rate must be 1000 to 384000 Hz";
    if (head->block_frames < 1 || head->block_frames > MAX_BLOCK_FRAMES)
        return "aoo1: the block size must be 1 to 8192";
    if (head->overlap < 1 || head->overlap > BUNDLE_MAX_OVERLAP ||
        head->block_frames % head->overlap != 0)
        return "aoo1: the overlap must be 1 to 16, and divide the block size";
    return NULL;
}

static bool read_head(struct byte_reader *packet, struct bundle *bundle)
{
    struct bundle_head *head = &bundle->head;
    bytes_take(packet, sizeof BUNDLE);
    const uint64_t tag = bytes_read_u64(packet);
    head->time = tag <= TAG_IMMEDIATELY ? NAN : ntp_to_wall(tag);

    struct osc_reader osc;
    const char *verb = next_message(packet, &osc, &head->drain);
    if (!verb || strcmp(verb, "/format") != 0) return false;
    head->rate_hz = osc_read_int32(&osc);
    head->block_frames = osc_read_int32(&osc);
    head->overlap = osc_read_int32(&osc);
    const char *mime_type = osc_read_string(&osc);
    const double correction = osc_read_has(&osc, "f") ? osc_read_float(&osc) : 1;
    head->correction = fabs(1 / correction - 1) < DLL_MAX_SLOPE_ERROR ? correction : 1;
    bundle->refusal = head_problem(head, mime_type);
    return osc_read_ok(&osc);
}

static const char *channel_problem(const struct bundle_head *head,
                                   const struct bundle_channel *channel)
{
    if (channel->resolution < 0 || channel->resolution > MAX_INTEGER_BITS ||
        (channel->resolution > RESOLUTION_DOUBLE && channel->resolution < MIN_INTEGER_BITS))
        return "aoo1: the resolution must be 0 (float), 1 (double), or 4 to 64 bits";
    const int hop_frames = head->block_frames / head->overlap;
    const double hop = bundle_resampled(hop_frames, channel->resampling);
    if (channel->resampling < -MAX_FACTOR || hop * head->overlap > MAX_BLOCK_FRAMES ||
        hop != floor(hop))
        return "aoo1: a resampled block must be 1 to 8192 whole frames";
    if (bundle_resampled(head->rate_hz, channel->resampling) > MAX_RATE_HZ)
        return "aoo1: a resampled rate must be 384000 Hz at most";
    return NULL;
}

static bool read_channel(struct osc_reader *osc, const char *number, struct bundle *bundle)
{
    struct bundle_channel *channel = &bundle->channels[bundle->channel_count];
    const char *end = read_number(number, &channel->number);
    channel->id = osc_read_int32(osc) & INT32_MAX;
    channel->sequence = osc_read_int32(osc);
    channel->resolution = osc_read_int32(osc);
    channel->resampling = osc_read_int32(osc);
    if (channel->resampling >= -1 && channel->resampling <= 1) channel->resampling = 1;
    channel->bytes = osc_read_blob(osc, &channel->size);
    if (!end || *end || !osc_read_ok(osc)) return false;
    if (channel->size == 0 || channel->number > MAX_CHANNELS) return true;

    bundle->refusal = channel_problem(&bundle->head, channel);
    if (bundle->refusal) return true;
    bundle->channel_count++;
    const int frames = (int)bundle_resampled(bundle->head.block_frames, channel->resampling);
    return channel->size >= bundle_samples_bytes(channel->resolution, frames);
}

enum wire_result bundle_parse(const uint8_t *bytes, size_t size, struct bundle *bundle)
{
    static const char CHANNEL[] = "/channel/";
    if (!bundle_is_aoo1(bytes, size)) return WIRE_FOREIGN;
    struct byte_reader packet = {bytes, size, false};
    bundle->channel_count = 0;
    if (!read_head(&packet, bundle)) return WIRE_MALFORMED;

    while (!bundle->refusal && packet.left > 0 && bundle->channel_count < MAX_CHANNELS) {
        struct osc_reader osc;
        int32_t drain = 0;
        const char *verb = next_message(&packet, &osc, &drain);
        if (packet.failed) return WIRE_MALFORMED;
        const bool is_channel = verb && strncmp(verb, CHANNEL, sizeof CHANNEL - 1) == 0;
        if (is_channel && (drain == bundle->head.drain || drain == BUNDLE_WILDCARD) &&
            !read_channel(&osc, verb + sizeof CHANNEL - 1, bundle))
            return WIRE_MALFORMED;
    }
    return bundle->refusal ? WIRE_REFUSED : WIRE_OK;
}

/* Integers are packed with no gaps, the most significant bit first. Only the first 32 bits are
 * read, since a float holds fewer than that. */
static float read_integer(const uint8_t *bytes, size_t first_bit, int bits)
{
    const size_t end = first_bit + (size_t)min_int(bits, 32);
    uint64_t window = 0;
    for (size_t i = first_bit / 8; 8 * i < end; i++) window = window << 8 | bytes[i];
    const uint32_t top = (uint32_t)(window >> (8 - end % 8) % 8 << (32 - min_int(bits, 32)));
    return (float)(int32_t)top / 2147483648.0F;
}

void bundle_read_samples(const struct bundle_channel *channel, float *samples, int frames)
{
    struct byte_reader bytes = {channel->bytes, channel->size, false};
    for (int i = 0; i < frames; i++) {
        if (channel->resolution > RESOLUTION_DOUBLE) {
            samples[i] = read_integer(channel->bytes, (size_t)i * (size_t)channel->resolution,
                                      channel->resolution);
            continue;
        }
        const double value = channel->resolution == RESOLUTION_FLOAT ? bytes_read_f32(&bytes)
                                                                     : bytes_read_f64(&bytes);
        samples[i] = fabs(value) <= SAMPLE_LIMIT ? (float)value : 0;
    }
}
