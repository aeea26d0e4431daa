/* Sound devices, through PortAudio. In a build without it, both of these fail and say so. */
#pragma once

#include "program/aoo/audio/driver.h"

extern const struct driver PORTAUDIO_DRIVER;

struct device_description {
    int number;
    const char *name, *system; /* the latter such as "ALSA" */
    int inputs, outputs;
    bool is_default_input, is_default_output;
    double rate_hz;
};

/* Returns how many devices it has visited, or -1 after a failure, which is reported. */
int portaudio_list(void (*visit)(const struct device_description *device));
