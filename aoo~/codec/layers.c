#include "codec/layers.h"

#include "base/numbers.h"
#include "base/sample.h"

/* The header is one byte for the exponent, and two for each channel: the bits that its samples need
 * (its depth), and how many of those are kept. */
enum {
    SAMPLE_BITS = 24,            /* the precision of a float */
    MAX_DEPTH = SAMPLE_BITS + 1, /* for the difference of two samples */
    EXPONENT_BIAS = 128,
    LEAST_EXPONENT = -120, /* keeps the scale and its inverse within the range of a float */
};

/* The block as integers, each worth two to the power of `exponent`. */
struct integers {
    const struct format *format;
    struct planes block;
    struct stereo_width width;
    int exponent;
    float scale, most;
};

static size_t header_bytes(const struct format *format)
{
    return 1 + 2 * (size_t)format->channels;
}

size_t layers_bytes(const struct format *format, int layers)
{
    return header_bytes(format) + ((size_t)layers * (size_t)format->block_frames + 7) / 8;
}

int layers_within(const struct format *format, double bytes)
{
    return (int)floor(8 * (bytes - (double)header_bytes(format)) / format->block_frames);
}

static int exponent_of_peak(const struct format *format, struct planes block)
{
    float peak = 0;
    for (int c = 0; c < format->channels; c++)
        for (int i = 0; i < format->block_frames; i++) {
            const float size = fabsf(planes_channel(block, c)[i]);
            peak = size > peak ? size : peak;
        }
    int exponent = 0;
    (void)frexpf(peak, &exponent);
    return exponent;
}

static struct integers as_integers(const struct format *format, struct planes block,
                                   struct stereo_width width)
{
    const bool is_integer = format->encoding != PCM_FLOAT32 && format->encoding != PCM_FLOAT64;
    const int bits = is_integer ? 8 * pcm_sample_bytes(format->encoding) : SAMPLE_BITS;
    const int exponent =
        max_int((is_integer ? 0 : exponent_of_peak(format, block)) + 1 - bits, LEAST_EXPONENT);
    return (struct integers){
        format, block, width, exponent, ldexpf(1, -exponent), ldexpf(1, bits - 1) - 1};
}

static int32_t plain_value(const struct integers *integers, int channel, int frame)
{
    const float value = planes_channel(integers->block, channel)[frame] * integers->scale;
    return (int32_t)lrint(clamp(value, -integers->most - 1, integers->most));
}

/* Always rounds down, which C does not guarantee for a shift of a negative number. */
static int32_t shift_down(int32_t value, int bits)
{
    return value >= 0 ? value >> bits : ~(~value >> bits);
}

static int32_t value_of(const struct integers *integers, int channel, int frame)
{
    if (integers->format->channels != 2) return plain_value(integers, channel, frame);
    const int32_t left = plain_value(integers, 0, frame), right = plain_value(integers, 1, frame);
    if (channel == 0) return shift_down(left + right, 1);
    const struct stereo_width width = integers->width;
    const double progress = (double)frame / integers->format->block_frames;
    return (int32_t)lrint((left - right) * (width.from + progress * (width.to - width.from)));
}

/* The bits that a channel needs, with its sign. */
static uint8_t depth_of(const struct integers *integers, int channel)
{
    uint32_t magnitudes = 0, any = 0;
    for (int i = 0; i < integers->format->block_frames; i++) {
        const int32_t value = value_of(integers, channel, i);
        magnitudes |= (uint32_t)(value < 0 ? ~value : value);
        any |= (uint32_t)value;
    }
    uint8_t depth = any != 0;
    for (; magnitudes; magnitudes >>= 1) depth++;
    return depth;
}

/* Distributes the layers among the channels, from the top bit down. `plan` is the header's two
 * bytes for each channel. */
static void distribute_layers(uint8_t *plan, int channels, int layers)
{
    for (int level = MAX_DEPTH; level > 0; level--)
        for (uint8_t *channel = plan; channel < plan + 2 * (size_t)channels && layers > 0;
             channel += 2)
            if (channel[0] >= level) {
                channel[1]++;
                layers--;
            }
}

size_t layers_encode(const struct format *format, struct planes block, int layers,
                     struct stereo_width width, uint8_t *bytes)
{
    const struct integers integers = as_integers(format, block, width);
    bytes[0] = (uint8_t)(integers.exponent + EXPONENT_BIAS);
    for (int c = 0; c < format->channels; c++) {
        bytes[1 + 2 * c] = depth_of(&integers, c);
        bytes[2 + 2 * c] = 0;
    }
    distribute_layers(bytes + 1, format->channels, layers);

    uint8_t *to = bytes + header_bytes(format);
    uint64_t held = 0;
    int held_bits = 0;
    for (int c = 0; c < format->channels; c++) {
        const int kept = bytes[2 + 2 * c], dropped = bytes[1 + 2 * c] - kept;
        for (int i = 0; kept > 0 && i < format->block_frames; i++) {
            const uint32_t top = (uint32_t)shift_down(value_of(&integers, c, i), dropped);
            held = held << kept | (top & ((1U << kept) - 1));
            for (held_bits += kept; held_bits >= 8; held_bits -= 8)
                *to++ = (uint8_t)(held >> (held_bits - 8));
        }
    }
    if (held_bits > 0) *to++ = (uint8_t)(held << (8 - held_bits));
    return (size_t)(to - bytes);
}

struct bit_reader {
    const uint8_t *bytes;
    size_t at;
};

/* If a value's lower layers are missing, the middle of its possible range is returned. */
static int32_t read_value(struct bit_reader *reader, int depth, int kept)
{
    if (kept == 0) return 0;
    uint64_t bits = 0;
    const size_t end = reader->at + (size_t)kept;
    for (size_t i = reader->at / 8; 8 * i < end; i++) bits = bits << 8 | reader->bytes[i];
    reader->at = end;
    const int32_t top = (int32_t)(bits >> (8 - end % 8) % 8 & ((1U << kept) - 1));
    const int32_t step = 1 << (depth - kept);
    return (top - (top >> (kept - 1) << kept)) * step + step / 2;
}

static bool has_valid_header(const struct format *format, const uint8_t *bytes, size_t size)
{
    if (format->codec != CODEC_PCM || size < header_bytes(format)) return false;
    int layers = 0;
    for (int c = 0; c < format->channels; c++) {
        if (bytes[1 + 2 * c] > MAX_DEPTH || bytes[2 + 2 * c] > bytes[1 + 2 * c]) return false;
        layers += bytes[2 + 2 * c];
    }
    return size >= layers_bytes(format, layers);
}

bool layers_decode(const struct format *format, const uint8_t *bytes, size_t size,
                   struct planes block)
{
    if (!has_valid_header(format, bytes, size)) return false;
    const float unit = ldexpf(1, bytes[0] - EXPONENT_BIAS);
    struct bit_reader first = {bytes + header_bytes(format), 0};
    if (format->channels != 2) {
        for (int c = 0; c < format->channels; c++)
            for (int i = 0; i < format->block_frames; i++)
                planes_channel(block, c)[i] = sample_sanitize(
                    unit * (float)read_value(&first, bytes[1 + 2 * c], bytes[2 + 2 * c]));
        return true;
    }
    struct bit_reader second = {first.bytes, (size_t)bytes[2] * (size_t)format->block_frames};
    for (int i = 0; i < format->block_frames; i++) {
        const int32_t sum = read_value(&first, bytes[1], bytes[2]);
        const int32_t difference = read_value(&second, bytes[3], bytes[4]);
        const int32_t left = sum + shift_down(difference + 1, 1);
        planes_channel(block, 0)[i] = sample_sanitize(unit * (float)left);
        planes_channel(block, 1)[i] = sample_sanitize(unit * (float)(left - difference));
    }
    return true;
}
