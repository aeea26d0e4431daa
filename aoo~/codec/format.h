/* The format of a stream's blocks: codec, channels, rate and block size. All layers from wire/ up
 * pass it around. Plain data and pure functions; any thread. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

enum codec { CODEC_PCM, CODEC_OPUS, CODEC_NULL };
enum pcm_encoding {
    PCM_INT16,
    PCM_INT24,
    PCM_FLOAT32,
    PCM_FLOAT64,
    /* As AOO 2.0 sends them, with full scale at 127 and 32767. Our dialect has neither. */
    PCM_INT8_SYMMETRIC,
    PCM_INT16_SYMMETRIC,
    PCM_UNKNOWN,
};
enum opus_mode { OPUS_MODE_AUDIO, OPUS_MODE_VOIP, OPUS_MODE_LOW_DELAY };
enum opus_content { OPUS_CONTENT_AUTO, OPUS_CONTENT_VOICE, OPUS_CONTENT_MUSIC };
enum { BITRATE_AUTO = 0, BITRATE_MAX = -1, DEFAULT_COMPLEXITY = 9, MAX_COMPLEXITY = 10 };

/* What an Opus encoder can change between two blocks; decoding does not depend on it. */
struct encoder_tuning {
    int bitrate;    /* bit/s for all channels together, BITRATE_AUTO or BITRATE_MAX */
    int complexity; /* 0 to 10 */
    enum opus_content content;
};

struct format {
    enum codec codec;
    int channels;
    int rate_hz;
    int block_frames;
    enum pcm_encoding encoding;   /* PCM only */
    enum opus_mode mode;          /* Opus only */
    struct encoder_tuning tuning; /* Opus only */
    bool prefers_8_bits;          /* PCM_INT16 only: send 8 bits, in a dialect that has them */

    /* Opus only: a block is one plain packet (RFC 6716) of 1 or 2 channels and up to 120 ms, as RTP
     * carries it, instead of a stream for each channel. No OSC dialect has this. */
    bool is_plain;
    int most_block_bytes; /* a plain encoder's limit; 0 for none */
};

/* Returns NULL if the codec supports the format and it is within base/bounds.h; else a string
 * constant that says what is expected. The other functions need a format that has passed this
 * check. */
const char *format_problem(const struct format *format);

/* Changes the rate and block size to ones that the codec supports. For Opus, an unsupported rate
 * becomes 48000, and the block is rounded down, but to no less than 2.5 ms. The format need not be
 * valid. */
void format_fit(struct format *format);

/* Whether the two are the same, apart from their tuning. */
bool format_equal(const struct format *a, const struct format *b);

size_t format_max_block_bytes(const struct format *format);

/* Whether an encoded block of this format can be `size` bytes long. */
bool format_allows_block_bytes(const struct format *format, size_t size);

static inline double format_block_seconds(const struct format *format)
{
    return (double)format->block_frames / format->rate_hz;
}

#define UNKNOWN_CODEC_PROBLEM "the codec must be pcm, opus or null"

/* "pcm", "opus", "null". */
const char *codec_name(enum codec codec);
bool codec_from_name(const char *name, enum codec *codec);

int pcm_sample_bytes(enum pcm_encoding encoding);
