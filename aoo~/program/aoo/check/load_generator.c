#include "program/aoo/check/load_generator.h"

#include "os/clock.h"
#include "program/aoo/check/path_model.h"

#include <math.h>

/* Lets the source measure its clock, and the last message leave before the path is loaded. */
static const double WARMING_SECONDS = 0.3;

/* For the last blocks to leave. */
static const double ENDING_SECONDS = 0.2;

/* A system without real-time priority wakes a thread late by less than this. */
static const double STALL_SECONDS = 1.5e-3;

static const double NOISE_LEVEL = 0.5;

aoot_result load_generator_start(struct load_generator *generator, const struct check_load *load,
                                 double seconds)
{
    aoot_object *source = generator->source;
    const aoot_format *format = &load->format;
    load_generator_stop(generator);
    generator->state = GENERATOR_OFF;
    aoot_result result = aoot_prepare(source, format->rate_hz, format->channels, GENERATOR_FRAMES);
    if (!result) result = aoot_source_set_format(source, format);
    if (!result && format->codec == AOOT_CODEC_OPUS)
        result = aoot_set(source, AOOT_OPTION_OPUS_KBITS, load->opus_kbits);
    if (!result) result = aoot_source_reset(source);
    if (result) return result;

    generator->random = UINT64_C(0x9e3779b97f4a7c15);
    for (int i = 0; i < NOISE_SAMPLES; i++)
        generator->noise[i] = (float)(NOISE_LEVEL * (path_model_random(&generator->random) - 0.5));
    generator->state = GENERATOR_WARMING;
    generator->channels = format->channels;
    generator->tick_seconds = (double)GENERATOR_FRAMES / format->rate_hz;
    generator->tick = -(int64_t)(WARMING_SECONDS / generator->tick_seconds);
    generator->end_tick = (int64_t)ceil(seconds / generator->tick_seconds);
    generator->began_at = clock_seconds() - (double)generator->tick * generator->tick_seconds;
    generator->stalls.count = 0;
    return AOOT_OK;
}

void load_generator_stop(struct load_generator *generator)
{
    if (generator->state == GENERATOR_OFF || generator->state == GENERATOR_ENDING) return;
    aoot_source_stop(generator->source, 0);
    generator->state = GENERATOR_ENDING;
    generator->end_tick = generator->tick;
}

double load_generator_sent_seconds(const struct load_generator *generator)
{
    const int64_t ticks =
        generator->tick < generator->end_tick ? generator->tick : generator->end_tick;
    return fmax((double)ticks * generator->tick_seconds, 0);
}

static void tick(struct load_generator *generator)
{
    if (generator->state == GENERATOR_WARMING && generator->tick == 0) {
        aoot_source_start(generator->source, 0, NULL);
        generator->state = GENERATOR_SENDING;
    }
    if (generator->tick == generator->end_tick) load_generator_stop(generator);
    const int spare = NOISE_SAMPLES - GENERATOR_FRAMES * generator->channels;
    const int offset = (int)(path_model_random(&generator->random) * spare);
    aoot_source_process_interleaved(generator->source, generator->noise + offset, GENERATOR_FRAMES);
    generator->tick++;
    if ((double)(generator->tick - generator->end_tick) * generator->tick_seconds > ENDING_SECONDS)
        generator->state = GENERATOR_OFF;
}

void load_generator_run(struct load_generator *generator, double seconds)
{
    const double until = clock_seconds() + seconds;
    if (generator->state == GENERATOR_OFF) clock_sleep(seconds);
    while (generator->state != GENERATOR_OFF) {
        const double due =
            generator->began_at + (double)(generator->tick + 1) * generator->tick_seconds;
        const double wait = due - clock_seconds();
        if (wait > 0) clock_sleep(wait);

        const double now = clock_seconds();
        if (now > due + STALL_SECONDS && due > generator->caught_up_at) {
            own_stalls_add(&generator->stalls, due, now - due);
            generator->caught_up_at = now;
        }
        tick(generator);
        if (now >= until) return;
    }
}
