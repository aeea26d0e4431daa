#include "api/host_audio.h"

#include "base/numbers.h"

#include <stdlib.h>
#include <string.h>

bool host_audio_prepare(struct host_audio *audio, int channels, int capacity_frames)
{
    if (channels == audio->channels && capacity_frames == audio->capacity_frames) return true;
    float *copy = calloc((size_t)capacity_frames, (size_t)max_int(channels, 1) * sizeof *copy);
    if (!copy) return false;
    free(audio->copy);
    *audio = (struct host_audio){channels, capacity_frames, copy};
    return true;
}

void host_audio_release(struct host_audio *audio)
{
    free(audio->copy);
}

/* False unless the host's buffers are planes as they are. */
static bool view_as_planes(const struct host_audio *audio, struct host_buffers buffers,
                           struct planes *planes)
{
    const size_t stride = (size_t)buffers.frames;
    if (audio->channels == 0) {
        *planes = (struct planes){audio->copy, 0};
        return true;
    }
    if (buffers.interleaved) {
        *planes = (struct planes){buffers.interleaved, stride};
        return audio->channels == 1;
    }
    for (int c = 1; c < audio->channels; c++)
        if (buffers.channels[c] != buffers.channels[c - 1] + stride) return false;
    *planes = (struct planes){buffers.channels[0], stride};
    return true;
}

static void copy_in(struct planes to, struct host_buffers from, int channels, int first, int frames)
{
    for (int c = 0; c < channels; c++) {
        float *plane = planes_channel(to, c);
        if (from.interleaved) {
            const float *samples = from.interleaved + (size_t)first * (size_t)channels + c;
            for (int i = 0; i < frames; i++) plane[i] = samples[(size_t)i * (size_t)channels];
        } else {
            memcpy(plane, from.channels[c] + first, (size_t)frames * sizeof *plane);
        }
    }
}

static void copy_out(struct host_buffers to, struct planes from, int channels, int first,
                     int frames)
{
    for (int c = 0; c < channels; c++) {
        const float *plane = planes_channel(from, c);
        if (to.interleaved) {
            float *samples = to.interleaved + (size_t)first * (size_t)channels + c;
            for (int i = 0; i < frames; i++) samples[(size_t)i * (size_t)channels] = plane[i];
        } else {
            memcpy(to.channels[c] + first, plane, (size_t)frames * sizeof *plane);
        }
    }
}

/* A call that is longer than the copy goes in parts, all at the same time. The core sees those as
 * a burst of callbacks, which it is used to from Pd. */
bool host_audio_capture(const struct host_audio *audio, struct source *source,
                        struct host_buffers input, double now)
{
    struct planes planes;
    if (view_as_planes(audio, input, &planes))
        return source_capture(source, planes, input.frames, now);

    planes = (struct planes){audio->copy, (size_t)audio->capacity_frames};
    bool wakes = false;
    for (int done = 0, frames = 0; done < input.frames; done += frames) {
        frames = min_int(input.frames - done, audio->capacity_frames);
        if (source_wants_audio(source)) copy_in(planes, input, audio->channels, done, frames);
        wakes |= source_capture(source, planes, frames, now);
    }
    return wakes;
}

void host_audio_render(const struct host_audio *audio, struct sink *sink,
                       struct host_buffers output, double now)
{
    struct planes planes;
    if (view_as_planes(audio, output, &planes)) {
        sink_render(sink, planes, audio->channels, output.frames, now);
        return;
    }
    planes = (struct planes){audio->copy, (size_t)audio->capacity_frames};
    for (int done = 0, frames = 0; done < output.frames; done += frames) {
        frames = min_int(output.frames - done, audio->capacity_frames);
        sink_render(sink, planes, audio->channels, frames, now);
        copy_out(output, planes, audio->channels, done, frames);
    }
}
