#include "stream/sink/mixer.h"

#include "base/numbers.h"
#include "stream/sink/track_cues.h"

#include <stdlib.h>

static const double GAIN_RAMP_SECONDS = 0.02;
enum { MAX_STRIPS = 16 * MAX_FAR_ENDS };

void mixer_init(struct mixer *mixer, struct mpsc_queue *mixer_commands, struct mpsc_queue *returns)
{
    mixer->mixer_commands = mixer_commands;
    mixer->returns = returns;
    for (int c = 0; c < MAX_CHANNELS; c++) mixer->averages[c] = ramp_resting_at(1);
}

void mixer_release(struct mixer *mixer)
{
    struct fifo unheard = {0};
    mixer_take_commands(mixer);
    mixer_suspend(mixer, true);
    mixer_report(mixer, &unheard);
    fifo_free_all(&unheard);
    free(mixer->strips);
}

static struct strip *find_strip(const struct mixer *mixer, const struct endpoint *source)
{
    for (int i = 0; i < mixer->strip_count; i++)
        if (endpoint_equal(&mixer->strips[i].source, source)) return &mixer->strips[i];
    return NULL;
}

static void add_track(struct mixer *mixer, struct track *track)
{
    const struct strip *strip = find_strip(mixer, &track->endpoint);
    if (strip) {
        track->gain = ramp_resting_at(strip->gain);
        track->route = strip->route;
    }
    struct track **last = &mixer->tracks;
    while (*last) last = &(*last)->next;
    *last = track;
}

static void move_track(struct mixer *mixer, struct track *track, const struct endpoint *endpoint)
{
    struct strip *old = find_strip(mixer, &track->endpoint);
    const struct strip *own = find_strip(mixer, endpoint);
    track->endpoint = *endpoint;
    if (own)
        mixer_apply_strip(mixer, own, track->voices ? track->voices->plan.output_rate_hz : 0);
    else if (old && !old->source.address.peer) /* what was set for a name stays with the name */
        old->source = *endpoint;
}

static bool goes_by(const struct track *track, const struct endpoint *source)
{
    for (int i = 0; i < MAX_SINK_PATHS; i++)
        if (track->aliases[i].address.port != 0 && endpoint_equal(&track->aliases[i], source))
            return true;
    return endpoint_equal(&track->endpoint, source);
}

/* What was set for the source's name goes before what was set for another of its addresses. */
static void add_alias(struct mixer *mixer, const struct mixer_command *command)
{
    struct track *track = command->track;
    track->aliases[command->alias_index] = command->endpoint;
    const struct strip *strip = find_strip(mixer, &command->endpoint);
    if (!strip || find_strip(mixer, &track->endpoint)) return;
    const bool sounds = track->voices && track->state == STATE_PLAYING;
    mixer_apply_strip(mixer, strip, sounds ? track->voices->plan.output_rate_hz : 0);
}

static void note_dismissal(struct voice *voice)
{
    voice->is_let_go = atomic_load_explicit(&voice->is_dismissed, memory_order_acquire);
}

static void read_notice(struct mixer *mixer, struct mixer_command *command)
{
    command->track->has_news = mixer->has_news = true;
    switch (command->kind) {
    case MIXER_NEW_TRACK: add_track(mixer, command->track); break;
    case MIXER_NEW_VOICE:
        reader_attach(&command->voice->reader, &mixer->budget);
        note_dismissal(command->voice);
        track_add_voice(command->track, command->voice);
        break;
    case MIXER_TRACK_ENDS: command->track->is_ending = true; break;
    case MIXER_TRACK_MOVED:
        if (command->is_alias)
            add_alias(mixer, command);
        else
            move_track(mixer, command->track, &command->endpoint);
        mpsc_queue_push(mixer->returns, &command->link);
        break;
    }
}

void mixer_take_commands(struct mixer *mixer)
{
    /* Cues and dismissals first: the notice of a cue's voice was posted before the cue, and that of
     * a voice's successor before the dismissal. */
    for (struct track *track = mixer->tracks; track; track = track->next) {
        track_add_cues(track, mpsc_queue_take_all(&track->new_cues));
        for (struct voice *voice = track->voices; voice; voice = voice->next) note_dismissal(voice);
    }
    for (struct link *link = mpsc_queue_take_all(mixer->mixer_commands), *next; link; link = next) {
        next = link->next;
        read_notice(mixer, (struct mixer_command *)link);
    }
}

/* Returns whether any channel is still scaled. */
static bool average(struct mixer *mixer, const struct slice *slice, const struct bus *bus)
{
    bool is_scaled = false;
    for (int c = 0; c < bus->channels; c++) {
        const int count = bus->sounding_counts ? max_int(bus->sounding_counts[c], 1) : 1;
        struct ramp *ramp = &mixer->averages[c];
        ramp_aim(ramp, 1.0F / (float)count, (int)(GAIN_RAMP_SECONDS * slice->rate_hz));
        if (ramp_rests_at(ramp, 1)) continue;
        ramp_apply(ramp, planes_channel(bus->output, c), slice->frames);
        is_scaled = true;
    }
    return is_scaled;
}

void mixer_render(struct mixer *mixer, const struct slice *slice, struct planes output,
                  int channels, enum mix_mode mode)
{
    int counts[MAX_CHANNELS];
    const struct bus bus = {
        output, {mixer->scratch, SLICE_FRAMES}, channels, mode == MIX_AVERAGE ? counts : NULL};
    for (int c = 0; bus.sounding_counts && c < channels; c++) counts[c] = 0;
    tick_budget_refill(&mixer->budget, slice->frames, slice->rate_hz);
    for (struct track *track = mixer->tracks; track; track = track->next) {
        track_render(track, slice, &bus);
        mixer->has_news |= track->has_news;
    }
    if (mode == MIX_AVERAGE || mixer->is_averaging)
        mixer->is_averaging = average(mixer, slice, &bus);
}

void mixer_suspend(struct mixer *mixer, bool drop_cues)
{
    for (struct track *track = mixer->tracks; track; track = track->next) {
        track_suspend(track);
        if (drop_cues) track_expire_cues(track);
        mixer->has_news = true;
    }
}

void mixer_report(struct mixer *mixer, struct fifo *events)
{
    if (!mixer->has_news) return;
    mixer->has_news = false;
    for (struct track **place = &mixer->tracks, *track; (track = *place);) {
        if (!track->has_news || !track_report(track, events, mixer->returns)) {
            place = &track->next;
            continue;
        }
        *place = track->next;
        mpsc_queue_push(mixer->returns, &track->departure.link);
    }
}

struct track *mixer_find_track(const struct mixer *mixer, const struct endpoint *source)
{
    for (struct track *track = mixer->tracks; track; track = track->next)
        if (track->is_listed && !track->is_ending && endpoint_equal(&track->endpoint, source))
            return track;
    return NULL;
}

struct strip *mixer_strip(struct mixer *mixer, const struct endpoint *source)
{
    struct strip *strip = find_strip(mixer, source);
    if (strip || mixer->strip_count == MAX_STRIPS) return strip;
    struct strip *grown = realloc(mixer->strips, (size_t)(mixer->strip_count + 1) * sizeof *grown);
    if (!grown) return NULL;
    mixer->strips = grown;
    grown[mixer->strip_count] = (struct strip){*source, 1, ROUTE_AS_SENT};
    return &grown[mixer->strip_count++];
}

void mixer_apply_strip(struct mixer *mixer, const struct strip *strip, int rate_hz)
{
    for (struct track *track = mixer->tracks; track; track = track->next) {
        if (!goes_by(track, &strip->source)) continue;
        ramp_aim(&track->gain, strip->gain, (int)(GAIN_RAMP_SECONDS * rate_hz));
        track->route = strip->route;
    }
}
