#include "program/aoo/audio/audio_flags.h"

#include "program/aoo/report.h"

#define FIELD(name) offsetof(struct audio_flags, name)

const struct flag AUDIO_FLAGS[] = {
    {"--device", "DEVICE",
     "its number in 'aoo devices', or part of its name\n(the system's default)", .type = FLAG_TEXT,
     FIELD(device)},
    {"--jack", NULL, "be a client of JACK, or of PipeWire's JACK", .type = FLAG_SWITCH,
     FIELD(uses_jack)},
    {"--file", "FILE", "a sound file, or - for a pipe", .type = FLAG_TEXT, FIELD(file)},
    {"--channels", "N", "(2; for a file, as many as there are)", .type = FLAG_INTEGER,
     FIELD(channels), 1, AOOT_MAX_CHANNELS},
    {"--rate", "HZ", "the sample rate (the device's own)", .type = FLAG_INTEGER, FIELD(rate_hz),
     AOOT_MIN_RATE_HZ, AOOT_MAX_RATE_HZ},
    {"--buffer", "FRAMES", "the device's buffer (what it suggests)", .type = FLAG_INTEGER,
     FIELD(buffer_frames), 16, 8192},
    {"--jack-name", "NAME", "the JACK client's name (aoo-send, aoo-receive)", .type = FLAG_TEXT,
     FIELD(jack_name)},
    {"--connect", "PATTERN", "connect to the JACK ports that match, such as system",
     .type = FLAG_TEXT, FIELD(connect)},
    {"--seconds", "N", "stop after so much audio", .type = FLAG_NUMBER, FIELD(seconds), 0.001, 1e9},
    {0},
};

bool audio_flags_check(const struct audio_flags *flags)
{
    if ((flags->device != NULL) + (flags->file != NULL) + flags->uses_jack > 1)
        return report_error("give only one of --device, --jack and --file");
    if (!flags->uses_jack && (flags->jack_name || flags->connect))
        return report_error("%s needs --jack", flags->connect ? "--connect" : "--jack-name");
    if (flags->uses_jack && flags->rate_hz)
        return report_error("--rate does not go with --jack, whose server sets the rate");
    if (flags->buffer_frames && (flags->uses_jack || flags->file))
        return report_error("--buffer does not go with %s", flags->file ? "--file" : "--jack");
    return true;
}
