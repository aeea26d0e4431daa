/* What a device needs of PortAudio or JACK. All calls are for the main thread. */
#pragma once

#include "program/aoo/audio/audio_flags.h"
#include "program/aoo/audio/audio_link.h"

enum { DRIVER_TEXT_BYTES = 512 };

struct driver_stream {
    const struct audio_flags *flags;
    struct audio_link *link;
    char name[DRIVER_TEXT_BYTES];    /* of the device; it stays from one opening to the next */
    char problem[DRIVER_TEXT_BYTES]; /* why it could not be opened */
    void *state;                     /* the driver's own */
};

struct driver {
    /* Prepares the link, and starts the audio. Call `close` even if it fails. */
    bool (*open)(struct driver_stream *stream);

    /* Does the periodic work. False once the device has gone. */
    bool (*service)(struct driver_stream *stream);

    void (*close)(struct driver_stream *stream);
};

/* Words the problem, and returns false. */
__attribute__((format(printf, 2, 3))) bool driver_fail(struct driver_stream *stream,
                                                       const char *format, ...);

/* Prepares the link. Words the problem if that fails. */
bool driver_prepare(struct driver_stream *stream, int rate_hz, int channels, int usual_frames);
