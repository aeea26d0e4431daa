#include "program/aoo/audio/driver.h"

#include <stdarg.h>
#include <stdio.h>

bool driver_fail(struct driver_stream *stream, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    vsnprintf(stream->problem, sizeof stream->problem, format, values);
    va_end(values);
    return false;
}

bool driver_prepare(struct driver_stream *stream, int rate_hz, int channels, int usual_frames)
{
    return audio_link_prepare(stream->link, rate_hz, channels, usual_frames) == AOOT_OK ||
           driver_fail(stream, "%s: %s", stream->name, aoot_error_message());
}
