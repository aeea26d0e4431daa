#include "dsp/resample_response.h"

#include <math.h>

#define PI 3.14159265358979323846

/* A Kaiser window of this shape keeps ripple, images and aliases 110 dB down, and more than 125 dB
 * for low tones, if its length times the width of the transition band is at least KAISER_SPAN. */
#define KAISER_BETA 12.0
#define KAISER_SPAN 7.65

/* Of the power series in bessel(). At this KAISER_BETA, further terms are far below a float's
 * precision. */
enum { BESSEL_TERMS = 22 };

/* The passband ends at 20 kHz. Below the CD's rate it shrinks in proportion, and at high rates it
 * is at least MIN_PASSBAND_SHARE of the rate. */
#define AUDIBLE_HZ 20000.0
#define CD_RATE_HZ 44100.0
#define MIN_PASSBAND_SHARE 0.4

/* Equal rates are the usual case, where the resampler only follows a drifting clock. There latency
 * matters more than the top of the band: at 44.1 kHz, this limit ends the passband at 18.5 kHz and
 * saves 17 frames. */
enum { MAX_EQUAL_RATES_REACH_FRAMES = 24 };

/* I0(2 * sqrt(y)), by its power series. */
static double bessel(double y)
{
    double sum = 1;
    double term = 1;
    for (int k = 1; k <= BESSEL_TERMS; k++) {
        term *= y / (k * k);
        sum += term;
    }
    return sum;
}

/* `x` runs from -1 to 1. */
static double kaiser(double x)
{
    return bessel(KAISER_BETA * KAISER_BETA / 4 * (1 - x * x));
}

static double sinc(double x)
{
    if (x == round(x)) return x == 0 ? 1 : 0;
    return sin(PI * x) / (PI * x);
}

/* The cubic through the four nearest frames. */
static double lagrange(double x)
{
    return x < 1 ? (x + 1) * (x - 1) * (x - 2) / 2 : (1 - x) * (x - 2) * (x - 3) / 6;
}

static double passband_hz(double rate_hz)
{
    return fmax(AUDIBLE_HZ * fmin(1, rate_hz / CD_RATE_HZ), MIN_PASSBAND_SHARE * rate_hz);
}

static struct resample_response design_sinc(int from_hz, int to_hz)
{
    double pass_hz = passband_hz(fmin(from_hz, to_hz));
    /* When downsampling, nothing may alias. Otherwise it is enough to stop the first image of the
     * passband. */
    double stop_hz = to_hz < from_hz ? to_hz / 2.0 : from_hz - pass_hz;
    double cutoff = (pass_hz + stop_hz) / from_hz;
    double reach = ceil(KAISER_SPAN * from_hz / (stop_hz - pass_hz) / 2);
    if (from_hz == to_hz) reach = fmin(reach, MAX_EQUAL_RATES_REACH_FRAMES);
    return (struct resample_response){RESAMPLE_SINC, (int)reach, cutoff, cutoff / kaiser(0)};
}

struct resample_response resample_response_design(enum resample_method method, int from_hz,
                                                  int to_hz)
{
    switch (method) {
    case RESAMPLE_SINC: return design_sinc(from_hz, to_hz);
    case RESAMPLE_CUBIC: return (struct resample_response){.method = method, .reach_frames = 2};
    case RESAMPLE_LINEAR: return (struct resample_response){.method = method, .reach_frames = 1};
    default: return (struct resample_response){.method = RESAMPLE_HOLD};
    }
}

double resample_response_at(const struct resample_response *response, double offset_frames)
{
    double x = fabs(offset_frames);
    switch (response->method) {
    case RESAMPLE_SINC:
        return response->gain * sinc(response->cutoff * x) * kaiser(x / response->reach_frames);
    case RESAMPLE_CUBIC: return lagrange(x);
    case RESAMPLE_LINEAR: return 1 - x;
    default: return 1;
    }
}
