/* Opus multistream with a mono stream for each channel, so that no channel leaks into another.
 * A plain packet is the case of one stream, which may couple two channels. */
#include "base/sample.h"
#include "codec/codec.h"
#include "codec/table.h"

/* pkg-config names the inner folder, and not every system searches the outer one. */
#if __has_include(<opus_multistream.h>)
#include <opus_multistream.h>
#else
#include <opus/opus_multistream.h>
#endif

enum {
    MAX_STREAMS = 255, /* libopus's limit */
    FULL_RATE_HZ = 48000,
    STEPS_PER_SECOND = 400, /* every block is a multiple of 2.5 ms */
    MAX_PLAIN_STEPS = 48,   /* 120 ms, the longest packet of RFC 6716 */
    MAX_PART_BYTES =
        1275, /* and the most bytes in one of its frames, which are called parts here */
    PARTS_PER_SECOND = 50, /* a part lasts 20 ms at most */
    MAX_BYTES_PER_SAMPLE = 8,
    SIDE_BITS_PER_BLOCK = 160, /* what automatic_bitrate() allows for side information */
    FADES_PER_SECOND = 200,    /* the fade-in after a muted start lasts 5 ms */
};

/* Opus clips at this level itself, but only after an analysis that huge samples would overflow. */
#define INPUT_LIMIT 2.0F

struct state {
    /* The size of `library`, in floats. One interleaved block follows it, found without a pointer
     * so that the state can be copied. */
    size_t library_floats;
    int delay_frames;
    bool is_joining;    /* a plain decoder, until its first packet */
    int fade_in_frames; /* that are still to be muted, and then faded in */
    max_align_t library[];
};

static float *interleaved(struct state *state)
{
    return (float *)state->library + state->library_floats;
}

static bool has_rate(int rate_hz)
{
    return rate_hz == 8000 || rate_hz == 12000 || rate_hz == 16000 || rate_hz == 24000 ||
           rate_hz == FULL_RATE_HZ;
}

static int round_block_down(int frames, int rate_hz)
{
    static const int steps[] = {24, 16, 8, 4, 2};
    const int step_frames = rate_hz / STEPS_PER_SECOND;
    for (size_t i = 0; i < sizeof steps / sizeof *steps; i++)
        if (frames >= steps[i] * step_frames) return steps[i] * step_frames;
    return step_frames;
}

static int stream_count(const struct format *format)
{
    return format->is_plain ? 1 : format->channels;
}

static int coupled_count(const struct format *format)
{
    return format->channels - stream_count(format);
}

static bool has_block_size(const struct format *format)
{
    const int frames = format->block_frames, step_frames = format->rate_hz / STEPS_PER_SECOND;
    if (!format->is_plain) return frames == round_block_down(frames, format->rate_hz);
    return frames % step_frames == 0 && frames <= MAX_PLAIN_STEPS * step_frames;
}

static const char *problem(const struct format *format)
{
    const struct encoder_tuning *tuning = &format->tuning;
    if (format->channels < 1 || format->channels > MAX_STREAMS)
        return "an Opus stream must have 1 to 255 channels";
    if (!has_rate(format->rate_hz))
        return "the Opus sample rate must be 8000, 12000, 16000, 24000 or 48000 Hz";
    if (coupled_count(format) > 1) return "a plain Opus packet has 1 or 2 channels";
    if (!has_block_size(format)) return "an Opus block must last 2.5, 5, 10, 20, 40 or 60 ms";
    if ((unsigned)format->mode > OPUS_MODE_LOW_DELAY)
        return "the Opus mode must be audio, voip or lowdelay";
    if (tuning->bitrate < BITRATE_MAX) return "the Opus bit rate must be positive, auto or max";
    if (tuning->complexity < 0 || tuning->complexity > MAX_COMPLEXITY)
        return "the Opus complexity must be 0 to 10";
    if ((unsigned)tuning->content > OPUS_CONTENT_MUSIC)
        return "the Opus signal type must be auto, voice or music";
    return NULL;
}

static void fit(struct format *format)
{
    if (!has_rate(format->rate_hz)) format->rate_hz = FULL_RATE_HZ;
    format->block_frames = round_block_down(format->block_frames, format->rate_hz);
}

/* A stream's packet has a header of 1 or 2 bytes and, for each 20 ms begun, a length of up to 2
 * bytes and up to 1275 bytes of audio (RFC 6716, appendix B); the last stream omits one length.
 * For short blocks there is a lower ceiling: no sender allows more than 8 bytes a sample. */
static struct byte_range block_bytes(const struct format *format)
{
    const size_t streams = (size_t)format->channels;
    const size_t frames = (size_t)format->block_frames;
    if (format->is_plain) {
        const size_t steps = frames * STEPS_PER_SECOND / (size_t)format->rate_hz;
        const size_t limit = (size_t)format->most_block_bytes;
        return (struct byte_range){1, limit ? limit : 2 + steps * (2 + MAX_PART_BYTES)};
    }
    const size_t frames_in_20_ms = (size_t)format->rate_hz / PARTS_PER_SECOND;
    const size_t parts = (frames + frames_in_20_ms - 1) / frames_in_20_ms;
    const size_t longest = 2 + parts * (2 + MAX_PART_BYTES);
    const size_t ceiling = MAX_BYTES_PER_SAMPLE * frames;
    return (struct byte_range){2 * streams - 1, streams * (longest < ceiling ? longest : ceiling)};
}

static size_t whole_floats(opus_int32 bytes)
{
    return ((size_t)bytes + sizeof(float) - 1) / sizeof(float);
}

static size_t state_bytes(const struct format *format, opus_int32 library_bytes)
{
    const size_t samples = (size_t)format->channels * (size_t)format->block_frames;
    return sizeof(struct state) + (whole_floats(library_bytes) + samples) * sizeof(float);
}

/* Lays out the state and maps channel n to stream n. */
static void prepare(struct state *state, opus_int32 library_bytes, uint8_t mapping[MAX_STREAMS])
{
    state->library_floats = whole_floats(library_bytes);
    for (int i = 0; i < MAX_STREAMS; i++) mapping[i] = (uint8_t)i;
}

static OpusMSEncoder *encoder_of(struct state *state)
{
    return (OpusMSEncoder *)state->library;
}

static size_t encoder_bytes(const struct format *format)
{
    return state_bytes(
        format, opus_multistream_encoder_get_size(stream_count(format), coupled_count(format)));
}

/* libopus's own choice, about 60 kbit/s a channel, is audible on difficult material. This gives 104
 * kbit/s at 20 ms and 48 kHz, and more for short blocks, which spend more on side information. */
static opus_int32 automatic_bitrate(const struct format *format)
{
    const int side_bits = SIDE_BITS_PER_BLOCK * format->rate_hz / format->block_frames;
    return format->channels * (FULL_RATE_HZ + format->rate_hz + side_bits);
}

/* The library shares the bit rate equally among the streams, and keeps it within its limits. */
static void tune(void *state, const struct format *format)
{
    const struct encoder_tuning *tuning = &format->tuning;
    const opus_int32 bitrate = tuning->bitrate == BITRATE_AUTO  ? automatic_bitrate(format)
                               : tuning->bitrate == BITRATE_MAX ? OPUS_BITRATE_MAX
                                                                : tuning->bitrate;
    const opus_int32 signal = tuning->content == OPUS_CONTENT_VOICE   ? OPUS_SIGNAL_VOICE
                              : tuning->content == OPUS_CONTENT_MUSIC ? OPUS_SIGNAL_MUSIC
                                                                      : OPUS_AUTO;
    opus_multistream_encoder_ctl(encoder_of(state), OPUS_SET_BITRATE(bitrate));
    opus_multistream_encoder_ctl(encoder_of(state), OPUS_SET_COMPLEXITY(tuning->complexity));
    opus_multistream_encoder_ctl(encoder_of(state), OPUS_SET_SIGNAL(signal));
}

static bool encoder_init(void *memory, const struct format *format)
{
    static const int applications[] = {
        [OPUS_MODE_AUDIO] = OPUS_APPLICATION_AUDIO,
        [OPUS_MODE_VOIP] = OPUS_APPLICATION_VOIP,
        [OPUS_MODE_LOW_DELAY] = OPUS_APPLICATION_RESTRICTED_LOWDELAY,
    };
    struct state *state = memory;
    const int channels = format->channels, streams = stream_count(format),
              coupled = coupled_count(format);
    uint8_t mapping[MAX_STREAMS];
    prepare(state, opus_multistream_encoder_get_size(streams, coupled), mapping);
    if (opus_multistream_encoder_init(encoder_of(state), format->rate_hz, channels, streams,
                                      coupled, mapping, applications[format->mode]) != OPUS_OK)
        return false;
    opus_int32 lookahead = 0;
    opus_multistream_encoder_ctl(encoder_of(state), OPUS_GET_LOOKAHEAD(&lookahead));
    state->delay_frames = lookahead;
    tune(state, format);
    return true;
}

static int delay_frames(const void *memory)
{
    const struct state *state = memory;
    return state->delay_frames;
}

static size_t encode(void *memory, const struct format *format, struct planes block, uint8_t *bytes)
{
    struct state *state = memory;
    for (int c = 0; c < format->channels; c++) {
        const float *from = planes_channel(block, c);
        float *to = interleaved(state) + c;
        for (int i = 0; i < format->block_frames; i++) {
            const float low = from[i] < INPUT_LIMIT ? from[i] : INPUT_LIMIT;
            to[(ptrdiff_t)i * format->channels] = low > -INPUT_LIMIT ? low : -INPUT_LIMIT;
        }
    }
    const int size =
        opus_multistream_encode_float(encoder_of(state), interleaved(state), format->block_frames,
                                      bytes, (opus_int32)block_bytes(format).most);
    return size > 0 ? (size_t)size : 0;
}

static OpusMSDecoder *decoder_of(struct state *state)
{
    return (OpusMSDecoder *)state->library;
}

static size_t decoder_bytes(const struct format *format)
{
    return state_bytes(
        format, opus_multistream_decoder_get_size(stream_count(format), coupled_count(format)));
}

static bool decoder_init(void *state, const struct format *format)
{
    const int channels = format->channels, streams = stream_count(format),
              coupled = coupled_count(format);
    uint8_t mapping[MAX_STREAMS];
    prepare(state, opus_multistream_decoder_get_size(streams, coupled), mapping);
    return opus_multistream_decoder_init(decoder_of(state), format->rate_hz, channels, streams,
                                         coupled, mapping) == OPUS_OK;
}

static void reset(void *memory)
{
    struct state *state = memory;
    state->is_joining = false;
    state->fade_in_frames = 0;
    opus_multistream_decoder_ctl(decoder_of(state), OPUS_RESET_STATE);
}

/* Opus codes band levels relative to the previous block's, and a fresh decoder assumes those to be
 * loud. So it is first given 2.5 ms of silence. In that packet, all streams but the last state
 * their length (RFC 6716, appendix B). */
static void join(void *state, const struct format *format)
{
    static const uint8_t SILENT[] = {0xe0, 2, 0xff, 0xfe};
    uint8_t packet[MAX_STREAMS * sizeof SILENT];
    opus_int32 size = 0;
    for (int s = 0; s < stream_count(format); s++)
        for (size_t i = 0; i < sizeof SILENT; i++)
            if (i != 1 || s < stream_count(format) - 1) packet[size++] = SILENT[i];
    const int frames = opus_multistream_decode_float(decoder_of(state), packet, size,
                                                     interleaved(state), format->block_frames, 0);
    if (frames < 0) reset(state);
    ((struct state *)state)->is_joining = format->is_plain;
}

static int fade_frames_of(const struct format *format)
{
    return format->rate_hz / FADES_PER_SECOND;
}

/* Speech modes take their filter partly from the packet before. Without that, the first 20 ms can
 * reach full scale, so they are muted. A change of mode also makes the decoder forget the silence
 * above; so before a hybrid packet it gets 10 ms in that mode, with no bits for the upper band. */
static void finish_joining(struct state *state, const struct format *format, uint8_t header)
{
    enum { CELT_BIT = 0x80, MODE_BITS = 0xe0, HYBRID = 0x60, MODE_BAND_AND_STEREO_BITS = 0xf4 };
    state->is_joining = false;
    if (!(header & CELT_BIT))
        state->fade_in_frames = format->rate_hz / PARTS_PER_SECOND + fade_frames_of(format);
    if ((header & MODE_BITS) != HYBRID) return;
    const uint8_t packet[] = {header & MODE_BAND_AND_STEREO_BITS, 0, 0};
    if (opus_multistream_decode_float(decoder_of(state), packet, sizeof packet, interleaved(state),
                                      format->block_frames, 0) < 0)
        reset(state);
}

static void fade_in(struct state *state, const struct format *format)
{
    float *sample = interleaved(state);
    for (int i = 0; i < format->block_frames && state->fade_in_frames > 0;
         i++, state->fade_in_frames--) {
        const float gain = 1 - (float)state->fade_in_frames / (float)fade_frames_of(format);
        for (int c = 0; c < format->channels; c++) *sample++ *= gain > 0 ? gain : 0;
    }
}

/* If `bytes` is NULL, libopus conceals. */
static bool render(struct state *state, const struct format *format, const uint8_t *bytes,
                   size_t size, struct planes block)
{
    const int frames = format->block_frames;
    if (opus_multistream_decode_float(decoder_of(state), bytes, (opus_int32)size,
                                      interleaved(state), frames, 0) != frames)
        return false;
    fade_in(state, format);
    for (int c = 0; c < format->channels; c++) {
        const float *from = interleaved(state) + c;
        float *to = planes_channel(block, c);
        for (int i = 0; i < frames; i++)
            to[i] = sample_sanitize(from[(ptrdiff_t)i * format->channels]);
    }
    return true;
}

/* The duration is checked first, so that a short packet cannot disturb the decoder's state.
 * Checking the first stream is enough, since libopus refuses streams of different durations. */
static bool decode(void *state, const struct format *format, const uint8_t *bytes, size_t size,
                   struct planes block)
{
    const int frames = opus_packet_get_nb_samples(bytes, (opus_int32)size, format->rate_hz);
    if (frames != format->block_frames) return false;
    if (((struct state *)state)->is_joining) finish_joining(state, format, bytes[0]);
    return render(state, format, bytes, size, block);
}

static bool conceal(void *state, const struct format *format, struct planes block)
{
    return render(state, format, NULL, 0, block);
}

int codec_opus_packet_frames(const uint8_t *bytes, size_t size)
{
    opus_int16 sizes[MAX_PLAIN_STEPS];
    if (size == 0 || size > INT16_MAX) return 0;
    const int parts = opus_packet_parse(bytes, (opus_int32)size, NULL, NULL, sizes, NULL);
    return parts > 0 ? parts * opus_packet_get_samples_per_frame(bytes, FULL_RATE_HZ) : 0;
}

const struct codec_table codec_opus = {
    .name = "opus",
    /* The cost was measured. It is mostly a search for the pitch, whatever the block's size. */
    .traits = {.carries_audio = true, .conceals = true, .has_state = true, .conceal_cost = 7e5},
    .problem = problem,
    .fit = fit,
    .block_bytes = block_bytes,
    .encoder_bytes = encoder_bytes,
    .encoder_init = encoder_init,
    .tune = tune,
    .delay_frames = delay_frames,
    .encode = encode,
    .decoder_bytes = decoder_bytes,
    .decoder_init = decoder_init,
    .reset = reset,
    .join = join,
    .decode = decode,
    .conceal = conceal,
};
