/* The flags that say where audio comes from or goes to. */
#pragma once

#include "program/aoo/flags.h"

enum { USUAL_RATE_HZ = 48000, USUAL_CHANNELS = 2, USUAL_BUFFER_FRAMES = 256 };

/* 0 or NULL stands for a flag that was not given. */
struct audio_flags {
    const char *device, *file, *jack_name, *connect;
    bool uses_jack;
    int channels, rate_hz, buffer_frames;
    double seconds;
};

extern const struct flag AUDIO_FLAGS[];

/* Whether they go together. If not, that is reported, and is a misuse. */
bool audio_flags_check(const struct audio_flags *flags);
