#include "program/aoo/audio/device.h"

#include "os/clock.h"
#include "program/aoo/audio/jack_driver.h"
#include "program/aoo/audio/portaudio_driver.h"
#include "program/aoo/json.h"
#include "program/aoo/report.h"

static const double RETRY_SECONDS = 1;

static bool attempt(struct device *device)
{
    struct driver_stream *stream = &device->stream;
    device->is_open = device->driver->open(stream);
    device->next_attempt_seconds = clock_seconds() + RETRY_SECONDS;
    if (!device->is_open) {
        device->driver->close(stream);
        return false;
    }
    const struct audio_link *link = stream->link;
    report_note("%s is open: %d %s at %d Hz", stream->name, link->channels,
                link->channels == 1 ? "channel" : "channels", link->rate_hz);
    json_begin("device_open");
    json_text("name", stream->name);
    json_number("channels", link->channels);
    json_number("rate_hz", link->rate_hz);
    json_end();
    return true;
}

bool device_open(struct device *device, const struct audio_flags *flags, struct audio_link *link)
{
    report_silence_libraries();
    device->driver = flags->uses_jack ? &JACK_DRIVER : &PORTAUDIO_DRIVER;
    device->stream = (struct driver_stream){.flags = flags, .link = link};
    return attempt(device) || report_error("%s", device->stream.problem);
}

void device_service(struct device *device)
{
    if (device_is_lost(device) && clock_seconds() >= device->next_attempt_seconds) attempt(device);
    if (!device->is_open || device->driver->service(&device->stream)) return;

    report_warning("%s has gone; it is opened again when it returns", device->stream.name);
    json_begin("device_lost");
    json_text("name", device->stream.name);
    json_end();
    device_close(device);
    device->next_attempt_seconds = clock_seconds() + RETRY_SECONDS;
}

void device_close(struct device *device)
{
    if (device->is_open) device->driver->close(&device->stream);
    device->is_open = false;
}
