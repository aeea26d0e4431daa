#include "program/aoo/audio/audio_link.h"

#include "os/clock.h"

#include <math.h>
#include <string.h>

static const double RETRY_SECONDS = 0.001;

aoot_result audio_link_prepare(struct audio_link *link, int rate_hz, int channels, int usual_frames)
{
    atomic_store(&link->is_paused, true);
    while (atomic_load(&link->is_processing)) clock_sleep(RETRY_SECONDS);
    const aoot_result result = aoot_prepare(link->object, rate_hz, channels, usual_frames);
    if (result) return result;
    atomic_store(&link->frames, llround(audio_link_seconds(link) * rate_hz));
    link->rate_hz = rate_hz;
    link->channels = channels;
    link->usual_frames = usual_frames;
    atomic_store(&link->is_paused, false);
    return AOOT_OK;
}

/* False while the main thread prepares the object. Each thread sets its flag before it reads the
 * other's, so they cannot both go ahead. */
static bool enter(struct audio_link *link)
{
    atomic_store(&link->is_processing, true);
    return !atomic_load(&link->is_paused);
}

static void leave(struct audio_link *link, int frames)
{
    atomic_fetch_add_explicit(&link->frames, frames, memory_order_relaxed);
    atomic_store(&link->is_processing, false);
}

/* Magnitudes are in the order of their bits, and the compiler vectorises a maximum of integers. */
static inline void measure(_Atomic float *peak, const float *samples, int frames, size_t stride)
{
    int32_t highest = 0;
    for (int i = 0; i < frames; i++) {
        int32_t bits;
        memcpy(&bits, &samples[(size_t)i * stride], sizeof bits);
        bits &= INT32_MAX;
        highest = bits > highest ? bits : highest;
    }
    float level;
    memcpy(&level, &highest, sizeof level);
    if (level > atomic_load_explicit(peak, memory_order_relaxed))
        atomic_store_explicit(peak, level, memory_order_relaxed);
}

bool audio_link_process(struct audio_link *link, float *const *channels, int frames)
{
    const bool may_process = enter(link);
    if (may_process && link->is_source)
        aoot_source_process(link->object, (const float *const *)channels, frames);
    else if (may_process)
        aoot_sink_process(link->object, channels, frames);
    for (int c = 0; may_process && link->has_meters && c < link->channels; c++)
        measure(&link->peaks[c], channels[c], frames, 1);
    leave(link, frames);
    return may_process;
}

void audio_link_process_interleaved(struct audio_link *link, float *samples, int frames)
{
    if (link->is_source)
        aoot_source_process_interleaved(link->object, samples, frames);
    else
        aoot_sink_process_interleaved(link->object, samples, frames);
    for (int c = 0; link->has_meters && c < link->channels; c++)
        measure(&link->peaks[c], samples + c, frames, (size_t)link->channels);
    leave(link, frames);
}

float audio_link_take_peak(struct audio_link *link, int channel)
{
    return atomic_exchange(&link->peaks[channel], 0);
}

double audio_link_seconds(const struct audio_link *link)
{
    return link->rate_hz > 0 ? (double)atomic_load(&link->frames) / link->rate_hz : 0;
}
