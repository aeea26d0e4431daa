/* What the sender's stream holds, and how its encoder is tuned. */
#include "send_object.h"

#include <math.h>

enum option { OPTION_BITRATE, OPTION_COMPLEXITY, OPTION_SIGNAL };
enum { MAX_KBITS = 512 * MAX_CHANNELS };

static const char *const OPTION_NAMES[] = {"bitrate", "complexity", "signal", NULL};

static struct format resolve(const struct send_object *sender, const struct format_wish *wish)
{
    return format_wish_resolve(wish, sender->intake.channels, sender->intake.rate_hz);
}

void send_object_follow_intake(struct send_object *sender)
{
    struct format format = resolve(sender, &sender->wish);
    if (format_equal(&format, &sender->format)) return;

    const char *problem = format_problem(&format);
    if (problem) {
        post_error(&sender->object.pd, "the format cannot follow the input: %s", problem);
        return;
    }
    sender->format = format;
    source_set_format(sender->source, &format);
}

static struct format_wish clip_to_inlets(const struct object *object, struct format_wish wish)
{
    bool needs_inlets = !object->is_multichannel && wish.format.codec != CODEC_NULL;
    if (needs_inlets && wish.format.channels > object->channels)
        wish.format.channels = object->channels;
    return wish;
}

void send_object_set_format(void *self, struct args *args)
{
    struct send_object *sender = self;
    struct format_wish asked = args_format(args);
    if (sender->object.channels == 0 && asked.format.codec != CODEC_NULL)
        args_fail(args, "the object has 0 channels; expected the codec null");
    if (!args_end(args)) return;

    struct format_wish wish = clip_to_inlets(&sender->object, asked);
    struct format format = resolve(sender, &wish);
    object_report(args, NULL, format_problem(&format));
    if (args->has_failed) return;
    if (wish.format.channels != asked.format.channels)
        post_error(args->owner,
                   "format: the channel count is %d; there are inlets for %d, so using that",
                   asked.format.channels, format.channels);

    if (!format_equal(&format, &sender->format))
        source_set_format(sender->source, &format);
    else if (format.codec == CODEC_OPUS)
        source_tune(sender->source, format.tuning);
    sender->wish = wish;
    sender->format = format;

    struct output *output = output_create("format", 0);
    output_add_format(output, &format);
    object_answer(&sender->object, output);
}

static enum option take_option(const struct send_object *sender, struct args *args)
{
    enum option option = (enum option)args_choice(args, "the name", OPTION_NAMES);
    if (sender->format.codec != CODEC_OPUS)
        args_fail(args, "the codec is %s, which has no settings; expected 'format opus' first",
                  codec_name(sender->format.codec));
    return option;
}

static int take_bitrate(struct args *args)
{
    if (args_accept(args, "auto")) return BITRATE_AUTO;
    if (args_accept(args, "max")) return BITRATE_MAX;
    if (args_peek_word(args)) args_reject(args, "the bit rate", "kbit/s, auto or max");
    return (int)lround(1000 * args_number(args, "the bit rate in kbit/s", 1, MAX_KBITS));
}

void send_object_set_codec(void *self, struct args *args)
{
    struct send_object *sender = self;
    struct format format = sender->format;
    struct opus_tuning *tuning = &format.tuning;

    switch (take_option(sender, args)) {
    case OPTION_BITRATE: tuning->bitrate = take_bitrate(args); break;
    case OPTION_COMPLEXITY:
        tuning->complexity = args_whole(args, "the complexity", 0, MAX_COMPLEXITY);
        break;
    case OPTION_SIGNAL:
        tuning->content = (enum opus_content)args_choice(args, "the signal", OPUS_CONTENT_NAMES);
        break;
    }
    object_report(args, NULL, format_problem(&format));
    if (!args_end(args)) return;

    sender->format.tuning = sender->wish.format.tuning = *tuning;
    source_tune(sender->source, *tuning);
}

static void add_bitrate(struct output *output, int bitrate)
{
    if (bitrate == BITRATE_AUTO || bitrate == BITRATE_MAX)
        output_add_word(output, bitrate == BITRATE_AUTO ? "auto" : "max");
    else
        output_add_number(output, bitrate / 1000.0);
}

void send_object_get_codec(void *self, struct args *args)
{
    struct send_object *sender = self;
    enum option option = take_option(sender, args);
    if (!args_end(args)) return;

    const struct opus_tuning *tuning = &sender->format.tuning;
    struct output *output = output_create("codec_get", 0);
    output_add_word(output, OPTION_NAMES[option]);
    switch (option) {
    case OPTION_BITRATE: add_bitrate(output, tuning->bitrate); break;
    case OPTION_COMPLEXITY: output_add_number(output, tuning->complexity); break;
    case OPTION_SIGNAL: output_add_word(output, OPUS_CONTENT_NAMES[tuning->content]); break;
    }
    object_answer(&sender->object, output);
}
