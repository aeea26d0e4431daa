#include "spatial/encoder.h"

#include "spatial/chunk.h"

#include <stdbool.h>
#include <string.h>

static struct ambi_move move_to(int order, struct position position)
{
    double values[MAX_HARMONICS];
    harmonics_evaluate(order, vector_towards(position.azimuth_degrees, position.elevation_degrees),
                       values);
    struct ambi_move move = {0};
    for (int c = 0; c < harmonics_count(order); c++)
        move.gains[c] = (float)(values[c] / greater(position.distance, 1));
    return move;
}

void ambi_encoder_init(struct ambi_encoder *encoder, int order)
{
    *encoder = (struct ambi_encoder){.order = order, .move = move_to(order, (struct position){0})};
}

static bool have_same_goal(const struct ambi_move *a, const struct ambi_move *b)
{
    for (int c = 0; c < MAX_HARMONICS; c++)
        if (a->gains[c] != b->gains[c]) return false;
    return true;
}

void ambi_encoder_move(struct ambi_encoder *encoder, struct position position, int offset_frames,
                       int ramp_frames)
{
    struct ambi_move move = move_to(encoder->order, position);
    move.start_frame = offset_frames;
    move.frames = ramp_frames;

    int count = encoder->waiting_count;
    if (have_same_goal(&move, count > 0 ? &encoder->waiting[count - 1] : &encoder->move)) return;
    while (count > 0 &&
           (count == MAX_WAITING_MOVES || encoder->waiting[count - 1].start_frame >= offset_frames))
        count--;
    encoder->waiting[count] = move;
    encoder->waiting_count = count + 1;
}

static float progress_after(const struct ambi_encoder *encoder, int frames)
{
    const int done = encoder->done_frames + frames;
    return done >= encoder->move.frames ? 1 : (float)done / (float)encoder->move.frames;
}

static void begin_next_move(struct ambi_encoder *encoder)
{
    const float progress = progress_after(encoder, 0);
    for (int c = 0; c < MAX_HARMONICS; c++)
        encoder->from[c] += (encoder->move.gains[c] - encoder->from[c]) * progress;
    encoder->move = encoder->waiting[0];
    encoder->done_frames = 0;
    encoder->waiting_count--;
    memmove(encoder->waiting, encoder->waiting + 1,
            (size_t)encoder->waiting_count * sizeof encoder->move);
}

static void add_stretch(const struct ambi_encoder *encoder, const float *input,
                        struct planes output, int frames)
{
    float arriving[AMBI_CHUNK_FRAMES], leaving[AMBI_CHUNK_FRAMES];
    for (int i = 0; i < frames; i++) {
        arriving[i] = input[i] * progress_after(encoder, i + 1);
        leaving[i] = input[i] - arriving[i];
    }
    for (int c = 0; c < harmonics_count(encoder->order); c++) {
        float *samples = planes_channel(output, c);
        const float from = encoder->from[c], to = encoder->move.gains[c];
        for (int i = 0; i < frames; i++) samples[i] += from * leaving[i] + to * arriving[i];
    }
}

/* If `input` is NULL, this only advances the moves. */
static void add_chunk(struct ambi_encoder *encoder, const float *input, struct planes output,
                      int frames)
{
    for (int done = 0, count; done < frames; done += count) {
        if (encoder->waiting_count > 0 && encoder->waiting[0].start_frame <= 0)
            begin_next_move(encoder);
        count = frames - done;
        if (encoder->waiting_count > 0) count = min_int(count, encoder->waiting[0].start_frame);
        if (input) add_stretch(encoder, input + done, planes_from(output, done), count);

        encoder->done_frames = min_int(encoder->done_frames + count, encoder->move.frames);
        for (int i = 0; i < encoder->waiting_count; i++) encoder->waiting[i].start_frame -= count;
    }
}

void ambi_encoders_render(struct ambi_encoder *encoders, int count, const struct encoding *encoding)
{
    const int channels = harmonics_count(encoders->order);
    const int source_count = min_int(encoding->source_channels, count);
    const int bus_count = min_int(encoding->bus_channels, channels);
    float sources[MAX_ENCODERS][AMBI_CHUNK_FRAMES], bus[MAX_HARMONICS][AMBI_CHUNK_FRAMES];

    for (int done = 0; done < encoding->frames; done += AMBI_CHUNK_FRAMES) {
        const int frames = min_int(encoding->frames - done, AMBI_CHUNK_FRAMES);
        chunk_read(sources, encoding->sources, source_count, done, frames);
        chunk_read(bus, encoding->bus, bus_count, done, frames);

        const struct planes output = planes_from(encoding->output, done);
        planes_clear(output, channels, frames);
        planes_copy(output, (struct planes){(float *)bus, AMBI_CHUNK_FRAMES}, bus_count, frames);
        for (int i = 0; i < count; i++) {
            const bool sounds = i < source_count && !chunk_is_silent(sources[i]);
            add_chunk(&encoders[i], sounds ? sources[i] : NULL, output, frames);
        }
    }
}
