#include "spatial/decoder.h"

#include "dsp/ramp.h"
#include "spatial/allrad.h"
#include "spatial/chunk.h"

#include <stdlib.h>

static const double SOUND_M_PER_SECOND = 343;

/* The cross-fade from one layout to the next, which avoids a click. */
static const double CHANGE_SECONDS = 0.03;

struct speaker_channel {
    float gain;
    int delay_frames, at;
    float *line;
};

/* Renders one layout at one rate. Its fade is applied before its delay lines, so that they start
 * and end in silence. */
struct ambi_renderer {
    struct ambi_renderer *older;
    struct ramp fade;
    int tail_frames; /* that may still be in the delays */
    int longest_delay_frames;
    int first, count;
    float rows[MAX_SPEAKERS][MAX_HARMONICS]; /* for the whole layout */
    struct speaker_channel speakers[MAX_SPEAKERS];
};

static void destroy_renderer(struct ambi_renderer *renderer)
{
    for (int s = 0; s < renderer->count; s++) free(renderer->speakers[s].line);
    free(renderer);
}

/* A near speaker is delayed and attenuated, to sound as if it were as far away as the farthest. */
static bool calibrate(struct ambi_renderer *renderer, const struct layout *layout, int rate_hz)
{
    double farthest_m = 0;
    for (int s = 0; s < layout->count; s++)
        farthest_m = greater(farthest_m, layout->speakers[s].distance_m);

    for (int s = 0; s < renderer->count; s++) {
        const struct speaker *speaker = &layout->speakers[renderer->first + s];
        const double seconds =
            speaker->delay_ms / 1000 + (farthest_m - speaker->distance_m) / SOUND_M_PER_SECOND;
        struct speaker_channel *channel = &renderer->speakers[s];
        channel->gain = (float)(pow(10, speaker->gain_db / 20) * speaker->distance_m / farthest_m);
        channel->delay_frames = (int)lround(seconds * rate_hz);
        channel->line = calloc((size_t)channel->delay_frames + 1, sizeof *channel->line);
        if (!channel->line) return false;
        renderer->longest_delay_frames =
            max_int(renderer->longest_delay_frames, channel->delay_frames);
    }
    return true;
}

static bool has_faded_out(const struct ambi_renderer *renderer)
{
    return renderer->fade.to == 0 && renderer->tail_frames <= 0;
}

static void fade_out_all(struct ambi_decoder *decoder, int frames)
{
    for (struct ambi_renderer **place = &decoder->renderers, *renderer; (renderer = *place);) {
        ramp_aim(&renderer->fade, 0, frames);
        if (has_faded_out(renderer)) {
            *place = renderer->older;
            destroy_renderer(renderer);
        } else {
            place = &renderer->older;
        }
    }
}

bool ambi_decoder_load(struct ambi_decoder *decoder, const struct layout *layout, int first,
                       int count, int rate_hz)
{
    struct ambi_renderer *renderer = calloc(1, sizeof *renderer);
    if (!renderer) return false;
    renderer->first = first;
    renderer->count = max_int(0, min_int(count, layout->count - first));
    if (!allrad_design(renderer->rows, layout, decoder->order) ||
        !calibrate(renderer, layout, rate_hz)) {
        destroy_renderer(renderer);
        return false;
    }

    const int frames = decoder->has_rendered ? (int)(CHANGE_SECONDS * rate_hz) : 0;
    fade_out_all(decoder, frames);
    ramp_aim(&renderer->fade, 1, frames);
    renderer->older = decoder->renderers;
    decoder->renderers = renderer;
    return true;
}

void ambi_decoder_destroy(struct ambi_decoder *decoder)
{
    for (struct ambi_renderer *renderer; (renderer = decoder->renderers);) {
        decoder->renderers = renderer->older;
        destroy_renderer(renderer);
    }
}

struct chunk {
    float ambisonics[MAX_HARMONICS][AMBI_CHUNK_FRAMES], direct[MAX_SPEAKERS][AMBI_CHUNK_FRAMES];
    int ambisonics_channels, direct_channels, frames;
};

static void delay(struct speaker_channel *channel, float *samples, int frames)
{
    for (int i = 0; i < frames && channel->delay_frames > 0; i++) {
        const float delayed = channel->line[channel->at];
        channel->line[channel->at] = samples[i];
        samples[i] = delayed;
        if (++channel->at == channel->delay_frames) channel->at = 0;
    }
}

static void add_renderer(struct ambi_renderer *renderer, const struct chunk *chunk,
                         struct planes output, int channels)
{
    renderer->tail_frames = ramp_rests_at(&renderer->fade, 0)
                                ? renderer->tail_frames - chunk->frames
                                : renderer->longest_delay_frames + 1;
    float fade[AMBI_CHUNK_FRAMES];
    for (int i = 0; i < AMBI_CHUNK_FRAMES; i++) fade[i] = 1;
    ramp_apply(&renderer->fade, fade, chunk->frames);

    for (int s = 0; s < min_int(renderer->count, channels); s++) {
        const float *row = renderer->rows[renderer->first + s];
        float sum[AMBI_CHUNK_FRAMES];
        for (int i = 0; i < AMBI_CHUNK_FRAMES; i++)
            sum[i] = s < chunk->direct_channels ? chunk->direct[s][i] : 0;
        for (int c = 0; c < chunk->ambisonics_channels; c++)
            for (int i = 0; i < AMBI_CHUNK_FRAMES; i++) sum[i] += row[c] * chunk->ambisonics[c][i];
        for (int i = 0; i < AMBI_CHUNK_FRAMES; i++) sum[i] *= renderer->speakers[s].gain * fade[i];

        delay(&renderer->speakers[s], sum, chunk->frames);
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

    for (int done = 0; done < decoding->frames; done += AMBI_CHUNK_FRAMES) {
        chunk.frames = min_int(decoding->frames - done, AMBI_CHUNK_FRAMES);
        chunk_read(chunk.ambisonics, decoding->ambisonics, chunk.ambisonics_channels, done,
                   chunk.frames);
        chunk_read(chunk.direct, decoding->direct, chunk.direct_channels, done, chunk.frames);

        const struct planes output = planes_from(decoding->output, done);
        planes_clear(output, decoding->output_channels, chunk.frames);
        for (struct ambi_renderer *renderer = decoder->renderers; renderer;
             renderer = renderer->older)
            if (!has_faded_out(renderer))
                add_renderer(renderer, &chunk, output, decoding->output_channels);
    }
}
