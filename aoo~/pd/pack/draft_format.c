#include "pd/pack/draft_format.h"

#include "base/bounds.h"

enum { DRAFT_BLOCK_FRAMES = 64, MAX_BITRATE = 512000 * MAX_CHANNELS };

static bool is_given(struct args *args)
{
    return args_remain(args) && !args_accept(args, "auto");
}

static enum pcm_encoding take_encoding(struct args *args)
{
    for (enum pcm_encoding encoding = PCM_INT16; encoding <= PCM_FLOAT64; encoding++) {
        if (args_peek_number(args) != pcm_sample_bytes(encoding)) continue;
        args_finite(args, "the sample size");
        return encoding;
    }
    args_reject(args, "the sample size", "2, 3, 4 or 8 bytes");
    return PCM_FLOAT32;
}

static void take_tuning(struct args *args, struct encoder_tuning *tuning)
{
    if (args_accept(args, "max"))
        tuning->bitrate = BITRATE_MAX;
    else if (is_given(args))
        tuning->bitrate = args_whole(args, "the bit rate", 1, MAX_BITRATE);
    if (is_given(args)) tuning->complexity = args_whole(args, "the complexity", 0, MAX_COMPLEXITY);
    if (args_remain(args))
        tuning->content = (enum opus_content)args_choice(args, "the signal", OPUS_SIGNAL_NAMES);
}

struct format_request args_draft_format(struct args *args)
{
    static const char *const DRAFT_CODEC_NAMES[] = {
        [CODEC_PCM] = "pcm", [CODEC_OPUS] = "opus", NULL};
    struct format_request request =
        format_request_default((enum codec)args_choice(args, "the codec", DRAFT_CODEC_NAMES));
    struct format *format = &request.format;

    format->block_frames = is_given(args) ? args_whole(args, "the block size", 1, MAX_BLOCK_FRAMES)
                                          : DRAFT_BLOCK_FRAMES;
    format->rate_hz = is_given(args) ? args_whole(args, "the rate", MIN_RATE_HZ, MAX_RATE_HZ) : 0;
    if (format->codec == CODEC_OPUS)
        take_tuning(args, &format->tuning);
    else if (is_given(args))
        format->encoding = take_encoding(args);
    return request;
}

void output_add_draft_format(struct output *output, const struct format *format)
{
    output_add_word(output, codec_name(format->codec));
    output_add_number(output, format->block_frames);
    output_add_number(output, format->rate_hz);
    if (format->codec == CODEC_PCM) output_add_number(output, pcm_sample_bytes(format->encoding));
    if (format->codec != CODEC_OPUS) return;

    const struct encoder_tuning *tuning = &format->tuning;
    if (tuning->bitrate > 0)
        output_add_number(output, tuning->bitrate);
    else
        output_add_word(output, tuning->bitrate == BITRATE_MAX ? "max" : "auto");
    output_add_number(output, tuning->complexity);
    output_add_word(output, OPUS_SIGNAL_NAMES[tuning->content]);
}
