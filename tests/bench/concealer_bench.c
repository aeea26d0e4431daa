/* Concealment beside silence and block repetition, and what it costs.
 *
 *     concealer_bench [SPEECH.wav]    16-bit mono at 48 kHz, with a plain 44-byte header
 *
 * Without a file, synthetic vowels stand in for speech. */
#include "base/numbers.h"
#include "dsp/concealer.h"
#include "stopwatch.h"
#include "stream/sink/audio/tick_budget.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    RATE_HZ = 48000,
    MADE_FRAMES = 8 * RATE_HZ,
    MAX_FRAMES = 30 * RATE_HZ,
    GAP_SPACING_FRAMES = 5120,
    AT_HAND_FRAMES = 1024,  /* after a gap, as at the default latency */
    AFTERMATH_FRAMES = 256, /* measured with the gap: longer than any join */
    LONGEST_BLOCK_FRAMES = 1024,
    MOST_CHANNELS = 256,
    MOST_STREAMS = 64,
    TICK_FRAMES = 64,
    TICKS = 96,
    ROUNDS = 7,
};

enum method { SILENCE, REPETITION, GLIDE, EXTRAPOLATION, INTERPOLATION };

static float sound[MAX_FRAMES], heard[MAX_FRAMES];
static float block[MOST_CHANNELS][LONGEST_BLOCK_FRAMES];
static struct tick_budget budget;
static uint64_t seed = 1;

static double noise(void)
{
    return random_int31(&seed) * 0x1p-30 - 1;
}

/* Pulses of a wandering pitch through three formants, five vowels a second. */
static int make_vowels(void)
{
    static const double formants_hz[][3] = {
        {730, 1090, 2440}, {270, 2290, 3010}, {570, 840, 2410}, {530, 1840, 2480}, {300, 870, 2240},
    };
    double states[3][2] = {{0}};
    double phase = 0;
    for (int i = 0; i < MADE_FRAMES; i++) {
        const double t = (double)i / RATE_HZ;
        phase = fmod(phase + (150 + 40 * sin(4.4 * t) + 3 * sin(37 * t)) / RATE_HZ, 1);
        double sample = (phase - 0.5 + 0.1 * noise()) * fabs(sin(5 * PI * t));
        for (int f = 0; f < 3; f++) {
            const double pull =
                2 * 0.994 * cos(2 * PI * formants_hz[(int)(5 * t) % 5][f] / RATE_HZ);
            sample = (1 - pull + 0.988) * sample + pull * states[f][0] - 0.988 * states[f][1];
            states[f][1] = states[f][0];
            states[f][0] = sample;
        }
        sound[i] = (float)(0.2 * sample);
    }
    return MADE_FRAMES;
}

/* Two chords a second: four plucked notes of ten slightly stretched partials. */
static int make_chords(void)
{
    static const int notes[][4] = {
        {48, 55, 64, 71}, {45, 57, 60, 67}, {41, 53, 62, 69}, {43, 59, 65, 74}};
    for (int i = 0; i < MADE_FRAMES; i++) {
        const double t = fmod((double)i / RATE_HZ, 0.5);
        double sum = 0;
        for (int n = 0; n < 4; n++) {
            const double hz = 440 * exp2((notes[2 * i / RATE_HZ % 4][n] - 69) / 12.0);
            for (int p = 1; p <= 10; p++)
                sum +=
                    sin(2 * PI * hz * p * (1 + 2e-4 * p * p) * t + n * p) * exp(-t * (2 + p)) / p;
        }
        sound[i] = (float)(0.1 * sum * lesser(200 * lesser(t, 0.5 - t), 1) + 1e-4 * noise());
    }
    return MADE_FRAMES;
}

/* Bass drum and snare by turns, under a hi-hat. */
static int make_drums(void)
{
    for (int i = 0; i < MADE_FRAMES; i++) {
        const double t = fmod((double)i / RATE_HZ, 0.25);
        const double bass = sin(2 * PI * (50 * t + 3 * (1 - exp(-35 * t)))) * exp(-20 * t);
        const double snare = (sin(1160 * t) + sin(2070 * t) + 2 * noise()) * exp(-28 * t) / 3;
        const double hat = 0.2 * noise() * exp(-70 * fmod(t, 0.125));
        sound[i] = (float)(0.5 * ((4 * i / RATE_HZ % 2 ? snare : bass) + hat));
    }
    return MADE_FRAMES;
}

/* Eight notes a second with no treble at all, in 16 bits: nothing here would mask a click. */
static int make_bass(void)
{
    for (int i = 0; i < MADE_FRAMES; i++) {
        const double t = fmod((double)i / RATE_HZ, 0.125);
        const int note = 8 * i / RATE_HZ * 7 % 19;
        const double phase = 2 * PI * 55 * exp2(note / 12.0) * t;
        const double level = lesser(100 * lesser(t, 0.125 - t), 1) * exp(-6 * t);
        sound[i] = (float)(round(12000 * level * (sin(phase) + sin(2 * phase) / 2)) / 32768);
    }
    return MADE_FRAMES;
}

static int read_wav(const char *path)
{
    FILE *file = fopen(path, "rb");
    if (!file) return 0;
    unsigned char bytes[44];
    int frames = 0;
    if (fread(bytes, sizeof bytes, 1, file) == 1 && memcmp(bytes + 36, "data", 4) == 0 &&
        memcmp(bytes + 20, "\1\0\1\0\x80\xbb\0\0", 8) == 0 && bytes[34] == 16)
        while (frames < MAX_FRAMES && fread(bytes, 2, 1, file) == 1)
            sound[frames++] = (float)(int16_t)(bytes[0] | bytes[1] << 8) / 32768;
    fclose(file);
    return frames;
}

static struct concealer *open_concealer(int channels, bool predicts)
{
    struct concealer *concealer = concealer_create(channels, RATE_HZ, predicts);
    if (!concealer) abort();
    concealer_attach(concealer, &budget.concealment);
    return concealer;
}

/* Each channel is the sound from another place on. */
static struct planes sound_from(int frame)
{
    return (struct planes){sound + frame, 500};
}

/* Shows it up to `after_frames` after the gap. */
static void fill(struct concealer *concealer, int channels, int at, int frames, int after_frames)
{
    after_frames = min_int(after_frames, concealer_frames_wanted(concealer, frames));
    const struct planes after = conceal_workspace_after(&budget.concealment, channels);
    planes_copy(after, sound_from(at + frames), channels, after_frames);
    concealer_interpolate(concealer, frames, after, after_frames);
    concealer_fill(concealer, (struct planes){(float *)block, LONGEST_BLOCK_FRAMES}, frames);
}

static void play(enum method method, int channels, int frames, int gap_frames)
{
    struct concealer *concealer = open_concealer(channels, method > GLIDE);
    const struct planes audio = {(float *)block, LONGEST_BLOCK_FRAMES};
    const size_t bytes = (size_t)gap_frames * sizeof(float);
    for (int at = 0; at + gap_frames <= frames; at += gap_frames) {
        const bool is_lost = at > 0 && at % GAP_SPACING_FRAMES == 0;
        tick_budget_refill(&budget, TICK_FRAMES, RATE_HZ);
        if (!is_lost) memcpy(block[0], sound + at, bytes);
        if (is_lost && method == SILENCE) memset(block[0], 0, bytes);
        if (is_lost && method >= GLIDE)
            fill(concealer, channels, at, gap_frames, method == INTERPOLATION ? AT_HAND_FRAMES : 0);
        else if (method >= GLIDE)
            concealer_pass(concealer, audio, gap_frames);
        memcpy(heard + at, block[0], bytes);
    }
    concealer_destroy(concealer);
}

static double bend(const float *samples)
{
    return samples[0] - 2.0 * samples[-1] + samples[-2];
}

/* The error in and after the gaps, against the sound that was lost; and, since a click is a burst
 * of treble, the energy of the second difference there against the original's. */
static void print_damage(int frames, int gap_frames)
{
    const int span = gap_frames + AFTERMATH_FRAMES;
    double error = 0, lost = 0, treble = 0, true_treble = 0;
    for (int at = GAP_SPACING_FRAMES; at + span <= frames; at += GAP_SPACING_FRAMES)
        for (int i = at; i < at + span; i++) {
            error += pow(heard[i] - sound[i], 2);
            if (i < at + gap_frames) lost += pow(sound[i], 2);
            treble += pow(bend(heard + i), 2);
            true_treble += pow(bend(sound + i), 2);
        }
    printf("  %5.1f (%5.1f)", 10 * log10(error / lost), 10 * log10(treble / true_treble));
}

static void compare(const char *name, int frames)
{
    static const struct {
        enum method method;
        int channels;
    } runs[] = {{SILENCE, 2},        {REPETITION, 2},     {GLIDE, 2},
                {EXTRAPOLATION, 2},  {INTERPOLATION, 2},  {EXTRAPOLATION, 16},
                {INTERPOLATION, 16}, {EXTRAPOLATION, 64}, {INTERPOLATION, 64}};
    for (int gap_frames = 64; gap_frames <= LONGEST_BLOCK_FRAMES; gap_frames *= 4) {
        printf("%-7s %4d", name, gap_frames);
        for (int i = 0; i < COUNT_OF(runs); i++) {
            play(runs[i].method, runs[i].channels, frames, gap_frames);
            print_damage(frames, gap_frames);
        }
        printf("\n");
    }
}

struct load {
    int streams, channels, block_frames;
    int spacing;      /* from halfway on, each stream loses one block in so many, all at once */
    int after_frames; /* at hand after a gap, unless the next comes sooner */
};

static double time_block(struct concealer *concealer, struct load load, int at, bool is_lost)
{
    const struct planes audio = {(float *)block, LONGEST_BLOCK_FRAMES};
    planes_copy(audio, sound_from(at), load.channels, load.block_frames);
    const double start = stopwatch_seconds();
    if (is_lost)
        fill(concealer, load.channels, at, load.block_frames,
             min_int(load.after_frames, (load.spacing - 1) * load.block_frames));
    else
        concealer_pass(concealer, audio, load.block_frames);
    return stopwatch_seconds() - start;
}

/* The dearest tick, or block if that is longer, as a percentage of its length. Each tick counts at
 * its best of several rounds, which leaves out the times when the system did something else. */
static double worst_percent(struct load load)
{
    const int tick_frames = max_int(load.block_frames, TICK_FRAMES);
    struct concealer *concealers[MOST_STREAMS];
    for (int s = 0; s < load.streams; s++) concealers[s] = open_concealer(load.channels, true);
    double best[TICKS];
    for (int turn = 0; turn < ROUNDS * TICKS; turn++) {
        const int tick = turn % TICKS;
        const bool has_loss = load.spacing > 0 && tick >= TICKS / 2;
        tick_budget_refill(&budget, TICK_FRAMES, RATE_HZ);
        double spent = 0;
        for (int s = 0; s < load.streams; s++)
            for (int at = tick * tick_frames; at < (tick + 1) * tick_frames;
                 at += load.block_frames)
                spent += time_block(concealers[s], load, at,
                                    has_loss && at / load.block_frames % load.spacing == 0);
        best[tick] = turn < TICKS ? spent : lesser(best[tick], spent);
    }
    for (int s = 0; s < load.streams; s++) concealer_destroy(concealers[s]);
    double worst = 0;
    for (int tick = 0; tick < TICKS; tick++) worst = greater(worst, best[tick]);
    return 100 * worst * RATE_HZ / tick_frames;
}

static double worst_at_any_spacing(struct load load)
{
    double worst = 0;
    for (load.spacing = 2; load.spacing <= 32; load.spacing = 2 * load.spacing + 1)
        worst = greater(worst, worst_percent(load));
    return worst;
}

static void print_costs(void)
{
    static const int sizes[][2] = {{1, 2},  {1, 4},  {1, 16},
                                   {1, 40}, {1, 64}, {1, MOST_CHANNELS},
                                   {8, 2},  {32, 2}, {MOST_STREAMS, 2}};
    static const int blocks[] = {TICK_FRAMES, 256, 16, 1};
    printf("\nThe dearest tick, in %% of its period; with loss, extrapolated / from both sides\n"
           "streams channels    bytes  no loss   blocks of 64           256            16"
           "             1\n");
    for (int i = 0; i < COUNT_OF(sizes); i++) {
        struct load load = {sizes[i][0], sizes[i][1], TICK_FRAMES, 0, 0};
        printf("%7d %8d %8zu %8.2f ", load.streams, load.channels,
               concealer_memory_bytes(load.channels, RATE_HZ, true), worst_percent(load));
        for (int b = 0; b < COUNT_OF(blocks); b++) {
            load.block_frames = blocks[b];
            load.after_frames = 0;
            printf(" %6.1f /", worst_at_any_spacing(load));
            load.after_frames = AT_HAND_FRAMES;
            printf("%5.1f", worst_at_any_spacing(load));
        }
        printf("\n");
    }
}

int main(int argc, char **argv)
{
    const int speech_frames = argc > 1 ? read_wav(argv[1]) : make_vowels();
    if (speech_frames < RATE_HZ) {
        fprintf(stderr, "%s: need a second or more of 16-bit mono WAV at 48 kHz\n", argv[1]);
        return 1;
    }
    printf("Error (and added treble) in dB; lower is better\n"
           "%-7s %4s%15s%15s%15s%15s%15s%30s%30s\n",
           "sound", "gap", "silence", "repetition", "glide", "extrapolated", "both sides",
           "these two at 16 channels", "at 64 channels");
    compare(argc > 1 ? "speech" : "vowels", speech_frames);
    compare("drums", make_drums());
    compare("bass", make_bass());
    compare("chords", make_chords());
    print_costs();
    return 0;
}
