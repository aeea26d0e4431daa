/* What the sender's stream holds, and how its encoder is tuned. */
#include "pd/format_atoms.h"
#include "send_object.h"

enum codec_setting { SETTING_BITRATE, SETTING_COMPLEXITY, SETTING_SIGNAL };

static const char *const SETTING_NAMES[] = {"bitrate", "complexity", "signal", NULL};
static const int SETTING_OPTIONS[] = {AOOT_OPTION_OPUS_KBITS, AOOT_OPTION_OPUS_COMPLEXITY,
                                      AOOT_OPTION_OPUS_SIGNAL};

static aoot_format format_of(const struct stream_object *object)
{
    aoot_format format = {0};
    aoot_source_get_format(object->api, &format);
    return format;
}

void send_object_set_format(void *self, struct args *args)
{
    struct stream_object *object = self;
    struct signal_object *base = &object->base;
    aoot_format format = args_format(args);
    const bool has_audio = format.codec != AOOT_CODEC_NULL;
    if (base->channels == 0 && has_audio)
        args_fail(args, "the object has 0 channels; expected the codec null");

    const int asked_channels = format.channels;
    if (has_audio && !base->is_multichannel && format.channels > base->channels)
        format.channels = base->channels;
    if (!args_end(args) || !args_check(args, aoot_source_set_format(object->api, &format))) return;
    if (format.channels != asked_channels)
        post_error(args->owner,
                   "format: the channel count is %d; there are inlets for %d, so using that",
                   asked_channels, format.channels);

    format = format_of(object);
    struct output *output = output_create("format", 0);
    output_add_format(output, &format);
    signal_object_answer(base, output);
}

static enum codec_setting take_setting(const struct stream_object *object, struct args *args)
{
    const enum codec_setting setting =
        (enum codec_setting)args_choice(args, "the name", SETTING_NAMES);
    const int codec = format_of(object).codec;
    if (codec != AOOT_CODEC_OPUS)
        args_fail(args, "the codec is %s, which has no settings; expected 'format opus' first",
                  CODEC_NAMES[codec]);
    return setting;
}

static double take_value(struct args *args, aoot_object *api, enum codec_setting setting)
{
    if (setting == SETTING_SIGNAL) return args_choice(args, "the signal", OPUS_SIGNAL_NAMES);
    if (setting == SETTING_COMPLEXITY)
        return args_option_whole(args, "the complexity", api, AOOT_OPTION_OPUS_COMPLEXITY);
    if (args_accept(args, "auto")) return AOOT_AUTO;
    if (args_accept(args, "max")) return AOOT_MAXIMUM;
    if (args_peek_word(args)) args_reject(args, "the bit rate", "kbit/s, auto or max");
    return args_option_number(args, "the bit rate in kbit/s", api, AOOT_OPTION_OPUS_KBITS);
}

void send_object_set_codec(void *self, struct args *args)
{
    struct stream_object *object = self;
    const enum codec_setting setting = take_setting(object, args);
    const double value = take_value(args, object->api, setting);
    if (args_end(args)) args_check(args, aoot_set(object->api, SETTING_OPTIONS[setting], value));
}

void send_object_get_codec(void *self, struct args *args)
{
    struct stream_object *object = self;
    const enum codec_setting setting = take_setting(object, args);
    if (!args_end(args)) return;

    const double value = stream_object_get(object, SETTING_OPTIONS[setting]);
    struct output *output = output_create("codec_get", 0);
    output_add_word(output, SETTING_NAMES[setting]);
    if (setting == SETTING_SIGNAL)
        output_add_word(output, OPUS_SIGNAL_NAMES[(int)value]);
    else if (value == AOOT_AUTO || value == AOOT_MAXIMUM)
        output_add_word(output, value == AOOT_AUTO ? "auto" : "max");
    else
        output_add_number(output, value);
    signal_object_answer(&object->base, output);
}
