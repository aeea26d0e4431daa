/* Feeds a source with noise as a sound card would, and notes when this machine was late for that.
 * For the main thread. */
#pragma once

#include "program/aoo/check/trace.h"

enum { GENERATOR_FRAMES = 64, NOISE_SAMPLES = 4 * GENERATOR_FRAMES * AOOT_MAX_CHANNELS };

/* Begins as all zeros but for `source`. */
struct load_generator {
    aoot_object *source;
    enum { GENERATOR_OFF, GENERATOR_WARMING, GENERATOR_SENDING, GENERATOR_ENDING } state;
    int channels;
    double tick_seconds;
    double began_at;     /* when the first frame of the stream was due */
    int64_t tick;        /* the next; the stream begins with 0 */
    int64_t end_tick;    /* of the stream */
    double caught_up_at; /* after the last stall */
    uint64_t random;
    struct own_stalls stalls; /* by clock_seconds() */
    float noise[NOISE_SAMPLES];
};

/* The stream begins in a moment, and ends by itself. Returns the library's error. */
aoot_result load_generator_start(struct load_generator *generator, const struct check_load *load,
                                 double seconds);
void load_generator_stop(struct load_generator *generator);

/* Takes so long. */
void load_generator_run(struct load_generator *generator, double seconds);

double load_generator_sent_seconds(const struct load_generator *generator);
