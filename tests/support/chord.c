#include "support/chord.h"

#include "base/numbers.h"

enum { TONES = 3, TABLE_SIZE = 4096, MOST_ROUNDS = 6 };

/* Of 20000 drawn at random, these leave the widest margin between one latency and any other. */
static const double HZ[TONES] = {282, 629.5, 1016};
static const double LEVEL = 0.2;
static const double PERIOD_SECONDS = 2, LEAST_SECONDS = -0.3;
static const double LOCKED_DB = 15;

struct phasor {
    double sine, cosine;
};

/* By table, since sin() would take most of a test's time. The error is 120 dB down. */
static struct phasor table[TABLE_SIZE];

static void fill_table(void)
{
    if (table[0].cosine != 0) return;
    for (int i = 0; i < TABLE_SIZE; i++)
        table[i] = (struct phasor){sin(2 * PI * i / TABLE_SIZE), cos(2 * PI * i / TABLE_SIZE)};
}

static inline struct phasor phasor_of(double turns)
{
    const double place = (turns + 0x1p20) * TABLE_SIZE; /* above 0, so that the cast rounds down */
    const int64_t whole = (int64_t)place;
    const double angle = (place - (double)whole) * (2 * PI / TABLE_SIZE);
    const struct phasor near = table[whole & (TABLE_SIZE - 1)];
    return (struct phasor){near.sine + angle * near.cosine, near.cosine - angle * near.sine};
}

static inline double chord_at(double seconds, double *slope)
{
    double sum = 0;
    *slope = 0;
    for (int i = 0; i < TONES; i++) {
        const struct phasor phasor = phasor_of(HZ[i] * seconds);
        sum += LEVEL * phasor.sine;
        *slope += LEVEL * 2 * PI * HZ[i] * phasor.cosine;
    }
    return sum;
}

static float chord_sample(const struct signal *signal, int channel, int64_t frame, double seconds)
{
    (void)signal, (void)channel, (void)frame;
    return (float)chord_at(seconds, &(double){0});
}

struct signal chord_signal(void)
{
    fill_table();
    return (struct signal){.sample = chord_sample};
}

/* By how many turns the tone lags, under a Hann window. */
static double lag_turns(const struct speaker *speaker, int stride, double hz)
{
    double in_phase = 0, quadrature = 0;
    for (int64_t i = 0; i < speaker->frames; i += stride) {
        const double weight = 1 - phasor_of((double)i / (double)speaker->frames).cosine;
        const double sample = weight * speaker->samples[i * speaker->channels];
        const struct phasor phasor = phasor_of(hz * speaker->seconds[i]);
        in_phase += sample * phasor.sine;
        quadrature -= sample * phasor.cosine;
    }
    return atan2(quadrature, in_phase) / (2 * PI);
}

static double search_latency_ms(const struct speaker *speaker, int stride)
{
    double lags[TONES], best = 0, least_error = INFINITY;
    for (int i = 0; i < TONES; i++) lags[i] = lag_turns(speaker, stride, HZ[i]);
    for (int turn = 0; turn < PERIOD_SECONDS * HZ[0]; turn++) {
        const double seconds = (lags[0] + turn + floor(LEAST_SECONDS * HZ[0])) / HZ[0];
        double error = 0;
        for (int i = 1; i < TONES; i++) error += 1 - phasor_of(HZ[i] * seconds - lags[i]).cosine;
        if (error < least_error) best = seconds;
        least_error = lesser(least_error, error);
    }
    return 1e3 * best;
}

/* Judges the fit as it is, and then improves it by one Gauss-Newton step. Returns the share of the
 * error that the step is expected to remove. */
static double improve(const struct speaker *speaker, int stride, struct chord_fit *fit)
{
    double power = 0, errors[2] = {0}, pull[2] = {0}, weight[2] = {0};
    for (int64_t i = 0; i < speaker->frames; i += stride) {
        const double offset = speaker->seconds[i] - fit->seconds;
        const float *frame = speaker->samples + i * speaker->channels;
        double slope;
        const double wanted =
            chord_at(speaker->seconds[i] - fit->latency_ms / 1e3 - fit->detuning * offset, &slope);
        const double error = frame[0] - wanted, last_error = frame[speaker->channels - 1] - wanted;
        power += wanted * wanted;
        errors[0] += error * error, errors[1] += last_error * last_error;
        pull[0] += error * slope, pull[1] += error * slope * offset;
        weight[0] += slope * slope, weight[1] += slope * slope * offset * offset;
    }
    const double ratio = power / (greater(errors[0], errors[1]) + 1e-30);
    fit->snr_db = isfinite(errors[0] + errors[1]) ? 10 * log10(ratio) : -INFINITY;
    if (fit->snr_db == -INFINITY) return 0;
    fit->latency_ms -= 1e3 * pull[0] / weight[0];
    fit->detuning = clamp(fit->detuning - pull[1] / weight[1], -0.2, 0.2);
    return (pull[0] * pull[0] / weight[0] + pull[1] * pull[1] / weight[1]) / (errors[0] + 1e-30);
}

static struct chord_fit refine(const struct speaker *speaker, int stride, struct chord_fit fit)
{
    for (int round = 0; round < MOST_ROUNDS; round++)
        if (improve(speaker, stride, &fit) < 0.2 || fit.snr_db > 70) break;
    return fit;
}

struct chord_fit chord_fit(const struct speaker *speaker, int stride, struct chord_fit previous)
{
    struct chord_fit fit = {.seconds =
                                (speaker->seconds[0] + speaker->seconds[speaker->frames - 1]) / 2};
    const double gained_ms = 1e3 * previous.detuning * (fit.seconds - previous.seconds);
    struct chord_fit followed = {fit.seconds, previous.latency_ms + gained_ms, previous.detuning,
                                 -INFINITY};
    if (previous.snr_db > LOCKED_DB) followed = refine(speaker, stride, followed);
    if (followed.snr_db > 2 * LOCKED_DB) return followed;
    fit.latency_ms = search_latency_ms(speaker, stride);
    fit = refine(speaker, stride, fit);
    return fit.snr_db > followed.snr_db ? fit : followed;
}
