#include "stream/sink/playback.h"

#include "stream/sink.h"

static const double ZEROS_SECONDS = 1;

static struct track_playback describe(const struct track *track, bool is_running)
{
    struct track_playback playback = {track, .is_muted = track->gain.to == 0,
                                      .has_only_zeros = track->silent_seconds > ZEROS_SECONDS};
    for (const struct voice *voice = track->voices; voice && is_running; voice = voice->next) {
        if (!voice_is_sounding(voice)) continue;
        playback.is_sounding = true;
        playback.first_outlet = voice->reader.onset;
        if (voice->plan.description.fills_all_outlets) playback.first_outlet = 0;
    }
    if (track->route != ROUTE_AS_SENT) playback.first_outlet = track->route;
    return playback;
}

void playback_describe(struct playback *playback, const struct track *tracks)
{
    playback->count = 0;
    for (const struct track *track = tracks; track && playback->count < MAX_FAR_ENDS;
         track = track->next)
        if (!track->is_ending)
            playback->tracks[playback->count++] = describe(track, playback->host.is_running);
}

struct track_playback playback_of(const struct playback *playback, const struct track *track)
{
    for (int i = 0; i < playback->count; i++)
        if (playback->tracks[i].track == track) return playback->tracks[i];
    return (struct track_playback){0};
}
