#include "spatial/decoder.h"

#include "dsp/ramp.h"
#include "spatial/allrad.h"
#include "spatial/chunk.h"

#include <stdlib.h>

static const double SOUND_M_PER_SECOND = 343;
static const double CHANGE_SECONDS = 0.03;

struct feed {
    float gain;
    int delay_frames, at;
    float *line;
};

/* One layout at one rate. It fades before its delays, so these start and end in silence. */
struct tuning {
    struct tuning *older;
    struct ramp fade;
    int tail_frames; /* that may still be in the delays */
    int longest_delay_frames;
    int first, count;
    float rows[MAX_SPEAKERS][MAX_HARMONICS]; /* for the whole layout */
    struct feed feeds[MAX_SPEAKERS];
};

static void destroy_tuning(struct tuning *tuning)
{
    for (int s = 0; s < tuning->count; s++) free(tuning->feeds[s].line);
    free(tuning);
}

/* A near speaker is made to sound as if it stood with the farthest. */
static bool calibrate(struct tuning *tuning, const struct layout *layout, int rate_hz)
{
    double farthest_m = 0;
    for (int s = 0; s < layout->count; s++)
        farthest_m = greater(farthest_m, layout->speakers[s].distance_m);

    for (int s = 0; s < tuning->count; s++) {
        const struct speaker *speaker = &layout->speakers[tuning->first + s];
        const double seconds =
            speaker->delay_ms / 1000 + (farthest_m - speaker->distance_m) / SOUND_M_PER_SECOND;
        struct feed *feed = &tuning->feeds[s];
        feed->gain = (float)(pow(10, speaker->gain_db / 20) * speaker->distance_m / farthest_m);
        feed->delay_frames = (int)lround(seconds * rate_hz);
        feed->line = calloc((size_t)feed->delay_frames + 1, sizeof *feed->line);
        if (!feed->line) return false;
        tuning->longest_delay_frames = max_int(tuning->longest_delay_frames, feed->delay_frames);
    }
    return true;
}

static bool is_spent(const struct tuning *tuning)
{
    return tuning->fade.to == 0 && tuning->tail_frames <= 0;
}

static void fade_out_all(struct ambi_decoder *decoder, int frames)
{
    for (struct tuning **place = &decoder->tunings, *tuning; (tuning = *place);) {
        ramp_aim(&tuning->fade, 0, frames);
        if (is_spent(tuning)) {
            *place = tuning->older;
            destroy_tuning(tuning);
        } else {
            place = &tuning->older;
        }
    }
}

bool ambi_decoder_load(struct ambi_decoder *decoder, const struct layout *layout, int first,
                       int count, int rate_hz)
{
    struct tuning *tuning = calloc(1, sizeof *tuning);
    if (!tuning) return false;
    tuning->first = first;
    tuning->count = max_int(0, min_int(count, layout->count - first));
    if (!allrad_design(tuning->rows, layout, decoder->order) ||
        !calibrate(tuning, layout, rate_hz)) {
        destroy_tuning(tuning);
        return false;
    }

    const int frames = decoder->has_rendered ? (int)(CHANGE_SECONDS * rate_hz) : 0;
    fade_out_all(decoder, frames);
    ramp_aim(&tuning->fade, 1, frames);
    tuning->older = decoder->tunings;
    decoder->tunings = tuning;
    return true;
}

void ambi_decoder_destroy(struct ambi_decoder *decoder)
{
    for (struct tuning *tuning; (tuning = decoder->tunings);) {
        decoder->tunings = tuning->older;
        destroy_tuning(tuning);
    }
}

struct chunk {
    float ambisonics[MAX_HARMONICS][CHUNK_FRAMES], direct[MAX_SPEAKERS][CHUNK_FRAMES];
    int ambisonics_channels, direct_channels, frames;
};

static void delay(struct feed *feed, float *samples, int frames)
{
    for (int i = 0; i < frames && feed->delay_frames > 0; i++) {
        const float delayed = feed->line[feed->at];
        feed->line[feed->at] = samples[i];
        samples[i] = delayed;
        if (++feed->at == feed->delay_frames) feed->at = 0;
    }
}

static void add_tuning(struct tuning *tuning, const struct chunk *chunk, struct planes output,
                       int channels)
{
    tuning->tail_frames = ramp_rests_at(&tuning->fade, 0) ? tuning->tail_frames - chunk->frames
                                                          : tuning->longest_delay_frames + 1;
    float fade[CHUNK_FRAMES];
    for (int i = 0; i < CHUNK_FRAMES; i++) fade[i] = 1;
    ramp_apply(&tuning->fade, fade, chunk->frames);

    for (int s = 0; s < min_int(tuning->count, channels); s++) {
        const float *row = tuning->rows[tuning->first + s];
        float sum[CHUNK_FRAMES];
        for (int i = 0; i < CHUNK_FRAMES; i++)
            sum[i] = s < chunk->direct_channels ? chunk->direct[s][i] : 0;
        for (int c = 0; c < chunk->ambisonics_channels; c++)
            for (int i = 0; i < CHUNK_FRAMES; i++) sum[i] += row[c] * chunk->ambisonics[c][i];
        for (int i = 0; i < CHUNK_FRAMES; i++) sum[i] *= tuning->feeds[s].gain * fade[i];

        delay(&tuning->feeds[s], sum, chunk->frames);
        float *samples = planes_channel(output, s);
        for (int i = 0; i < chunk->frames; i++) samples[i] += sum[i];
    }
}

void ambi_decoder_render(struct ambi_decoder *decoder, const struct decoding *decoding)
{
    struct chunk chunk;
    chunk.ambisonics_channels =
        min_int(decoding->ambisonics_channels, harmonics_count(decoder->order));
    chunk.direct_channels = min_int(decoding->direct_channels, decoding->output_channels);
    decoder->has_rendered = true;

    for (int done = 0; done < decoding->frames; done += CHUNK_FRAMES) {
        chunk.frames = min_int(decoding->frames - done, CHUNK_FRAMES);
        chunk_read(chunk.ambisonics, decoding->ambisonics, chunk.ambisonics_channels, done,
                   chunk.frames);
        chunk_read(chunk.direct, decoding->direct, chunk.direct_channels, done, chunk.frames);

        const struct planes output = planes_from(decoding->output, done);
        planes_clear(output, decoding->output_channels, chunk.frames);
        for (struct tuning *tuning = decoder->tunings; tuning; tuning = tuning->older)
            if (!is_spent(tuning)) add_tuning(tuning, &chunk, output, decoding->output_channels);
    }
}
