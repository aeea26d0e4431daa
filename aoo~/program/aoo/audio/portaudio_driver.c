#include "program/aoo/audio/portaudio_driver.h"

#include "program/aoo/report.h"

#ifdef AOO_HAS_PORTAUDIO

#include "os/clock.h"
#include "os/linkage.h"
#include "program/aoo/audio/jack_library.h"

#include <math.h>
#include <portaudio.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Some systems tell of a device that has gone only by calling no more. */
static const double SILENT_SECONDS = 3;

struct portaudio_stream {
    PaStream *handle;
    struct audio_link *link;
    bool has_priority; /* of the audio thread */
    int64_t frames_seen;
    double seen_at_seconds;
};

/* PortAudio finds its devices only here, so it is started anew for each attempt. */
static PaError initialize(void)
{
    jack_library_load();
    return Pa_Initialize();
}

static const char *error_words(PaError error)
{
    return error == paUnanticipatedHostError ? Pa_GetLastHostErrorInfo()->errorText
                                             : Pa_GetErrorText(error);
}

int portaudio_list(void (*visit)(const struct device_description *device))
{
    const PaError error = initialize();
    if (error) {
        report_error("PortAudio cannot start: %s", error_words(error));
        return -1;
    }
    const int count = Pa_GetDeviceCount();
    for (int i = 0; i < count; i++) {
        const PaDeviceInfo *info = Pa_GetDeviceInfo(i);
        visit(&(struct device_description){
            i, info->name, Pa_GetHostApiInfo(info->hostApi)->name, info->maxInputChannels,
            info->maxOutputChannels, i == Pa_GetDefaultInputDevice(),
            i == Pa_GetDefaultOutputDevice(), info->defaultSampleRate});
    }
    Pa_Terminate();
    return count;
}

static int channels_of(const PaDeviceInfo *info, bool is_input)
{
    return is_input ? info->maxInputChannels : info->maxOutputChannels;
}

/* Without ALSA's card number, which can be another when the device is plugged in again. */
static bool is_same_device(const char *name, const char *earlier)
{
    const char *number = strstr(earlier, " (hw:");
    return number ? strncmp(name, earlier, (size_t)(number - earlier) + strlen(" (hw:")) == 0
                  : strcmp(name, earlier) == 0;
}

/* A whole name counts before a part of one. */
static int find_by_name(struct driver_stream *stream, const char *word, bool is_earlier_name)
{
    const bool is_input = stream->link->is_source;
    int found = paNoDevice, count = 0;
    for (int i = 0; i < Pa_GetDeviceCount(); i++) {
        const PaDeviceInfo *info = Pa_GetDeviceInfo(i);
        if (channels_of(info, is_input) == 0) continue;
        if (strcmp(info->name, word) == 0) return i;
        if (is_earlier_name ? !is_same_device(info->name, word) : !strstr(info->name, word))
            continue;
        if (count++ == 0) found = i;
    }
    if (count == 1) return found;
    driver_fail(stream, "%s %s device '%s'; 'aoo devices' lists them",
                count ? "there is more than one" : "there is no", is_input ? "input" : "output",
                word);
    return paNoDevice;
}

/* Once a device has been open, no other takes its place. */
static int find_device(struct driver_stream *stream)
{
    const bool is_input = stream->link->is_source;
    const char *word = stream->flags->device;
    int number = is_input ? Pa_GetDefaultInputDevice() : Pa_GetDefaultOutputDevice();
    if (*stream->name) return find_by_name(stream, stream->name, true);
    if (word && !flags_parse_integer(word, 0, Pa_GetDeviceCount() - 1, &number))
        return find_by_name(stream, word, false);
    if (number != paNoDevice && channels_of(Pa_GetDeviceInfo(number), is_input) > 0) return number;
    driver_fail(stream, "there is no %s device %s; 'aoo devices' lists them",
                is_input ? "input" : "output", word ? word : "by default");
    return paNoDevice;
}

static int process(const void *input, void *output, unsigned long frames,
                   const PaStreamCallbackTimeInfo *times, PaStreamCallbackFlags flags, void *user)
{
    (void)times, (void)flags;
    struct portaudio_stream *own = user;
    /* Once, and before any audio: only this thread knows its priority. */
    if (!own->has_priority) aoot_match_priority(own->link->object);
    own->has_priority = true;
    audio_link_process_interleaved(own->link, output ? output : (float *)input, (int)frames);
    return paContinue;
}

/* On ALSA it has to be asked for. Without the right to it, nothing changes. */
static void ask_for_real_time(PaStream *handle, const PaDeviceInfo *info)
{
    if (Pa_GetHostApiInfo(info->hostApi)->type != paALSA) return;
    any_function *enable =
        linkage_find("PaAlsa_EnableRealtimeScheduling", (any_function *)Pa_Initialize);
    if (enable) ((void (*)(PaStream *, int))enable)(handle, 1);
}

static bool start(struct driver_stream *stream, struct portaudio_stream *own, int number)
{
    const struct audio_flags *flags = stream->flags;
    const bool is_input = own->link->is_source;
    const PaDeviceInfo *info = Pa_GetDeviceInfo(number);
    const int most = channels_of(info, is_input);
    const int usual_channels = most < USUAL_CHANNELS ? most : USUAL_CHANNELS;
    const int channels = flags->channels ? flags->channels : usual_channels;
    const int rate_hz = flags->rate_hz ? flags->rate_hz : (int)lround(info->defaultSampleRate);
    snprintf(stream->name, sizeof stream->name, "%s", info->name);
    if (channels > most)
        return driver_fail(stream, "--channels is %d, but '%s' has %d", channels, info->name, most);

    double latency = is_input ? info->defaultLowInputLatency : info->defaultLowOutputLatency;
    if (flags->buffer_frames) latency = (double)flags->buffer_frames / rate_hz;
    if (!driver_prepare(stream, rate_hz, channels, (int)fmax(latency * rate_hz, 64))) return false;

    const PaStreamParameters side = {number, channels, paFloat32, latency, NULL};
    PaError error =
        Pa_OpenStream(&own->handle, is_input ? &side : NULL, is_input ? NULL : &side, rate_hz,
                      (unsigned long)flags->buffer_frames, paDitherOff, process, own);
    if (error) own->handle = NULL;
    if (!error) ask_for_real_time(own->handle, info);
    if (!error) error = Pa_StartStream(own->handle);
    own->seen_at_seconds = clock_seconds();
    return !error || driver_fail(stream, "cannot open '%s' with %d channels at %d Hz: %s",
                                 info->name, channels, rate_hz, error_words(error));
}

static bool open_portaudio(struct driver_stream *stream)
{
    struct portaudio_stream *own = calloc(1, sizeof *own);
    const PaError error = own ? initialize() : paInsufficientMemory;
    if (error) {
        free(own);
        return driver_fail(stream, "PortAudio cannot start: %s", error_words(error));
    }
    stream->state = own;
    own->link = stream->link;
    const int number = find_device(stream);
    return number != paNoDevice && start(stream, own, number);
}

static bool service_portaudio(struct driver_stream *stream)
{
    struct portaudio_stream *own = stream->state;
    const int64_t frames = atomic_load(&own->link->frames);
    if (frames != own->frames_seen) own->seen_at_seconds = clock_seconds();
    own->frames_seen = frames;
    return Pa_IsStreamActive(own->handle) == 1 &&
           clock_seconds() < own->seen_at_seconds + SILENT_SECONDS;
}

static void close_portaudio(struct driver_stream *stream)
{
    struct portaudio_stream *own = stream->state;
    if (!own) return;
    if (own->handle) Pa_CloseStream(own->handle);
    Pa_Terminate();
    free(own);
    stream->state = NULL;
}

const struct driver PORTAUDIO_DRIVER = {open_portaudio, service_portaudio, close_portaudio};

#else

#define LACK "this build has no PortAudio, which sound devices need"

int portaudio_list(void (*visit)(const struct device_description *device))
{
    (void)visit;
    report_error(LACK);
    return -1;
}

static bool refuse(struct driver_stream *stream)
{
    return driver_fail(stream, LACK);
}

static void close_nothing(struct driver_stream *stream)
{
    (void)stream;
}

const struct driver PORTAUDIO_DRIVER = {refuse, refuse, close_nothing};

#endif
