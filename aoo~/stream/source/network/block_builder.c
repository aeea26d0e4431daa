#include "stream/source/network/block_builder.h"

#include "base/numbers.h"
#include "dsp/ramp.h"

#include <stdlib.h>

/* How many frames the resampler gives for some input also depends on its phase. */
enum { RESAMPLER_SLACK_FRAMES = 2 };

bool block_builder_init(struct block_builder *builder, const struct format *format,
                        int card_rate_hz, const struct resample_filter *filter,
                        struct stream_span span)
{
    const size_t channels = (size_t)format->channels, block_frames = (size_t)format->block_frames;
    *builder = (struct block_builder){
        .span = span,
        .channels = format->channels,
        .block_frames = format->block_frames,
        .step = (double)card_rate_hz / format->rate_hz,
        .resampler = filter ? resampler_create(filter, format->channels, CHUNK_FRAMES) : NULL,
        .shaped = {malloc(channels * CHUNK_FRAMES * sizeof(float)), CHUNK_FRAMES},
        .block = {malloc(channels * block_frames * sizeof(float)), block_frames},
    };
    return builder->shaped.samples && builder->block.samples && (builder->resampler || !filter);
}

void block_builder_release(struct block_builder *builder)
{
    if (builder->resampler) resampler_destroy(builder->resampler);
    free(builder->shaped.samples);
    free(builder->block.samples);
    *builder = (struct block_builder){.span = builder->span};
}

static float gain_at(const struct stream_span *span, int64_t frame)
{
    if (frame < span->first || frame >= span->end) return 0;
    float gain = 1;
    if (frame < span->first + span->fade_in_frames)
        gain = fade_curve((float)(frame - span->first) / (float)span->fade_in_frames);
    if (frame >= span->fade_out_from)
        gain *= 1 - fade_curve((float)(frame - span->fade_out_from) / (float)span->fade_out_frames);
    return gain;
}

/* The chunk's audio with the span's cuts and fades applied, and with the stream's channels. */
static struct planes shape(struct block_builder *builder, const struct chunk *chunk)
{
    const struct stream_span *span = &builder->span;
    const bool is_untouched = chunk->first_frame >= span->first + span->fade_in_frames &&
                              chunk_end_frame(chunk) <= min_int64(span->fade_out_from, span->end);
    if (is_untouched && chunk->channels >= builder->channels) return chunk->audio;

    float gains[CHUNK_FRAMES];
    for (int i = 0; i < chunk->frames; i++) gains[i] = gain_at(span, chunk->first_frame + i);
    planes_clear(builder->shaped, builder->channels, chunk->frames);
    for (int c = 0; c < min_int(builder->channels, chunk->channels); c++)
        for (int i = 0; i < chunk->frames; i++)
            planes_channel(builder->shaped, c)[i] = gains[i] * planes_channel(chunk->audio, c)[i];
    return builder->shaped;
}

int block_builder_frames_needed(const struct block_builder *builder)
{
    const int missing = builder->block_frames - builder->filled_frames;
    return builder->resampler ? (int)((missing - RESAMPLER_SLACK_FRAMES) * builder->step) : missing;
}

void block_builder_feed(struct block_builder *builder, const struct chunk *chunk,
                        block_handler *handle, void *owner)
{
    const struct planes audio = shape(builder, chunk);
    struct resampler *resampler = builder->resampler;
    if (resampler) {
        planes_copy(resampler_append(resampler, chunk->frames), audio, builder->channels,
                    chunk->frames);
    } else if (builder->filled_frames == 0 && chunk->frames == builder->block_frames) {
        handle(owner, audio);
        return;
    }

    for (int done = 0;;) {
        const int ready =
            resampler ? resampler_readable(resampler, builder->step) : chunk->frames - done;
        const int frames = min_int(ready, builder->block_frames - builder->filled_frames);
        if (frames == 0) return;
        const struct planes room = planes_from(builder->block, builder->filled_frames);
        if (resampler)
            resampler_read(resampler, room, frames, builder->step);
        else
            planes_copy(room, planes_from(audio, done), builder->channels, frames);
        done += frames;
        builder->filled_frames = (builder->filled_frames + frames) % builder->block_frames;
        if (builder->filled_frames == 0) handle(owner, builder->block);
    }
}
