/* A sound device or JACK client that is kept open: if it vanishes, that is reported, and it is
 * opened again when it returns. For the main thread. */
#pragma once

#include "program/aoo/audio/driver.h"

/* Begins as all zeros. */
struct device {
    const struct driver *driver;
    struct driver_stream stream;
    bool is_open;
    double next_attempt_seconds;
};

/* Starts the audio. The link's object has to be bound. Reports any failure. */
bool device_open(struct device *device, const struct audio_flags *flags, struct audio_link *link);

/* For each round of the control loop. Both do nothing if device_open() was not called. */
void device_service(struct device *device);
void device_close(struct device *device);

static inline bool device_is_lost(const struct device *device)
{
    return device->driver && !device->is_open;
}
