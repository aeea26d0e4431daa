#include "stream/sink/track.h"

#include "base/numbers.h"
#include "stream/sink.h"
#include "stream/sink/track_cues.h"

#include <stdlib.h>

static const double SOUNDING_HOLD_SECONDS = 0.25;

struct track *track_create(const struct endpoint *endpoint)
{
    struct track *track = calloc(1, sizeof *track);
    if (!track) return NULL;
    track->arrival = (struct mixer_command){.kind = MIXER_NEW_TRACK, .track = track};
    track->departure = (struct mixer_command){.kind = MIXER_TRACK_ENDS, .track = track};
    track->endpoint = *endpoint;
    track->gain = ramp_resting_at(1);
    track->route = ROUTE_AS_SENT;
    track->silent_seconds = INFINITY;
    track->has_news = true;
    return track;
}

void track_destroy(struct track *track)
{
    mpsc_queue_free_all(&track->new_cues);
    fifo_free_all(&track->cues);
    fifo_free_all(&track->due_cues);
    free(track);
}

static bool began_before(const struct voice *a, const struct voice *b)
{
    const struct format_message *first = &a->plan.description, *second = &b->plan.description;
    return share_timeline(a, b)
               ? first->origin + first->lag_seconds <= second->origin + second->lag_seconds
               : a->plan.serial <= b->plan.serial;
}

void track_add_voice(struct track *track, struct voice *voice)
{
    struct voice **place = &track->voices;
    for (; *place && began_before(*place, voice); place = &(*place)->next) {
        if ((*place)->plan.serial != voice->plan.serial) continue;
        voice->is_announced = (*place)->is_announced;
        voice->is_displaced = (*place)->is_displaced;
        voice->next_stamp_position = (*place)->next_stamp_position;
    }
    voice->next = *place;
    *place = voice;
    track->has_news = true;
}

static void add_scaled(float *restrict to, const float *restrict from, const float *restrict gains,
                       int frames)
{
    for (int i = 0; i < frames; i++) to[i] += gains[i] * from[i];
}

static void add_at(const struct bus *bus, int outlet, int channels, const float *gains, int frames)
{
    for (int c = 0; c < min_int(channels, bus->channels - outlet); c++)
        add_scaled(planes_channel(bus->output, outlet + c), planes_channel(bus->scratch, c), gains,
                   frames);
}

static void follow_route(const struct track *track, struct voice *voice, int rate_hz)
{
    const int wanted = track->route == ROUTE_AS_SENT ? voice->reader.onset : track->route;
    if (wanted == voice->outlet || ramp_is_moving(&voice->outlet_fade)) return;
    voice->outlet_fade = ramp_resting_at(voice->outlet < 0 ? 1.0F : 0.0F);
    ramp_aim(&voice->outlet_fade, 1, 4 * fade_frames(rate_hz));
    voice->old_outlet = voice->outlet;
    voice->outlet = wanted;
}

static void mix(const struct track *track, struct voice *voice, const struct slice *slice,
                const struct bus *bus, const float *track_gains)
{
    const int channels = voice->reader.format.channels, frames = slice->frames;
    float gains[SLICE_FRAMES], new_gains[SLICE_FRAMES];
    for (int i = 0; i < frames; i++) gains[i] = track_gains[i];
    ramp_apply(&voice->fade, gains, frames);
    follow_route(track, voice, slice->rate_hz);
    if (voice->plan.description.fills_all_outlets && track->route == ROUTE_AS_SENT) {
        for (int outlet = 0; outlet < bus->channels; outlet++)
            add_at(bus, outlet, 1, gains, frames);
        return;
    }
    if (!ramp_is_moving(&voice->outlet_fade)) {
        add_at(bus, voice->outlet, channels, gains, frames);
        return;
    }
    for (int i = 0; i < frames; i++) new_gains[i] = gains[i];
    ramp_apply(&voice->outlet_fade, new_gains, frames);
    for (int i = 0; i < frames; i++) gains[i] -= new_gains[i];
    add_at(bus, voice->outlet, channels, new_gains, frames);
    add_at(bus, voice->old_outlet, channels, gains, frames);
}

static bool is_silent(struct planes audio, int channels, int frames)
{
    for (int c = 0; c < channels; c++)
        for (int i = 0; i < frames; i++)
            if (planes_channel(audio, c)[i] != 0) return false;
    return true;
}

static void count_as_sounding(const struct track *track, const struct voice *voice,
                              const struct bus *bus)
{
    if (track->silent_seconds > SOUNDING_HOLD_SECONDS || ramp_rests_at(&track->gain, 0)) return;
    for (int c = 0; c < min_int(voice->reader.format.channels, bus->channels - voice->outlet); c++)
        bus->sounding_counts[voice->outlet + c]++;
}

static bool has_something_to_report(struct voice *voice, enum voice_state old_state)
{
    const struct block_counts *counts = &voice->reader.counts;
    const bool is_stamp_due = voice->state == VOICE_PLAYING && voice->schedule->stamp_seconds > 0 &&
                              voice->slice_position >= voice->next_stamp_position;
    return voice->state != old_state || voice->has_begun || counts->dropped > 0 ||
           counts->empty > 0 || is_stamp_due ||
           (voice->state == VOICE_DONE && atomic_load(&voice->is_dismissed));
}

static void update_meters(struct track *track, struct voice *voice)
{
    struct track_meters *meters = &track->meters;
    const int64_t played = atomic_load_explicit(&meters->played_blocks, memory_order_relaxed);
    atomic_store_explicit(&meters->played_blocks, played + voice->reader.counts.played,
                          memory_order_relaxed);
    voice->reader.counts.played = 0;
    atomic_store_explicit(&meters->behind_microseconds, floor_int64(1e6 * voice->behind_seconds),
                          memory_order_relaxed);
}

void track_render(struct track *track, const struct slice *slice, const struct bus *bus)
{
    if (!track->voices && !track->cues.first) {
        track->gain = ramp_resting_at(track->gain.to);
        return;
    }
    float gains[SLICE_FRAMES];
    for (int i = 0; i < slice->frames; i++) gains[i] = 1;
    ramp_apply(&track->gain, gains, slice->frames);
    track->silent_seconds += (double)slice->frames / slice->rate_hz;

    struct voice *elder = NULL;
    for (struct voice *voice = track->voices; voice; voice = voice->next) {
        const enum voice_state old_state = voice->state;
        if (voice_render(voice, elder, slice, bus->scratch)) {
            mix(track, voice, slice, bus, gains);
            update_meters(track, voice);
            if (!is_silent(bus->scratch, voice->reader.format.channels, slice->frames))
                track->silent_seconds = 0;
            elder = voice;
        }
        track->has_news |= has_something_to_report(voice, old_state);
    }
    if (elder && bus->sounding_counts) count_as_sounding(track, elder, bus);
    track_release_cues(track, slice);
}

void track_suspend(struct track *track)
{
    for (struct voice *voice = track->voices; voice; voice = voice->next) voice_suspend(voice);
    track->has_news = true;
}

double track_fill_ratio(struct track *track, double capacity_seconds)
{
    double seconds = 0;
    for (struct voice *voice = track->voices; voice; voice = voice->next) {
        if (!voice_is_sounding(voice)) continue;
        struct reader *reader = &voice->reader;
        const int64_t end = (block_ring_newest(reader->ring) + 1) * reader->format.block_frames;
        seconds =
            greater(seconds, ((double)end - reader_position(reader)) / reader->format.rate_hz);
        capacity_seconds = greater(capacity_seconds, voice->schedule->buffer_seconds);
    }
    return capacity_seconds > 0 ? lesser(seconds / capacity_seconds, 1) : 0;
}
