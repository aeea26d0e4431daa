#include "time/dll.h"

#include "base/numbers.h"

/* How uncertain the slope and the offset are at the start. The offset is taken to be so uncertain
 * that the first reading sets it. */
static const double TYPICAL_CRYSTAL_ERROR = 200e-6;
static const double UNKNOWN_OFFSET_SECONDS = 0.1;

static double square(double value)
{
    return value * value;
}

static double plausible_slope(double slope)
{
    return clamp(slope, 1 - DLL_MAX_SLOPE_ERROR, 1 + DLL_MAX_SLOPE_ERROR);
}

void dll_start(struct dll *dll, struct line line)
{
    line.slope = plausible_slope(line.slope);
    *dll = (struct dll){.line = line,
                        .wander = dll->wander,
                        .offset_variance = square(UNKNOWN_OFFSET_SECONDS),
                        .slope_variance = square(TYPICAL_CRYSTAL_ERROR)};
}

double dll_wander_for(double bandwidth_hz, double noise_seconds, double interval_seconds)
{
    return square(square(2 * PI * bandwidth_hz) * noise_seconds) * interval_seconds;
}

static double drift_variance(const struct dll *dll, double elapsed)
{
    return square(elapsed) * (dll->slope_variance + dll->wander * elapsed / 3);
}

static void advance(struct dll *dll, double x)
{
    const double elapsed = x - dll->line.x;
    if (elapsed <= 0) return;
    dll->line = (struct line){x, line_at(dll->line, x), dll->line.slope};
    dll->offset_variance += 2 * elapsed * dll->covariance + drift_variance(dll, elapsed);
    dll->covariance += elapsed * (dll->slope_variance + dll->wander * elapsed / 2);
    dll->slope_variance += dll->wander * elapsed;
}

void dll_update(struct dll *dll, double x, double error, double noise)
{
    advance(dll, x);
    const double error_variance = dll->offset_variance + square(noise);
    const double offset_gain = dll->offset_variance / error_variance;
    const double slope_gain = dll->covariance / error_variance;
    dll->line.y += offset_gain * error;
    dll->line.slope = plausible_slope(dll->line.slope + slope_gain * error);
    dll->slope_variance = greater(dll->slope_variance - slope_gain * dll->covariance, 0);
    dll->covariance *= 1 - offset_gain;
    dll->offset_variance *= 1 - offset_gain;
}

void dll_shift(struct dll *dll, double x, double error)
{
    advance(dll, x);
    dll->line.y += error;
    dll->offset_variance = square(UNKNOWN_OFFSET_SECONDS);
    dll->covariance = 0;
}

void dll_scale_slope(struct dll *dll, double factor, double error)
{
    dll->line.slope = plausible_slope(dll->line.slope * factor);
    if (dll->slope_variance <= square(error)) return;
    dll->covariance *= error / sqrt(dll->slope_variance);
    dll->slope_variance = square(error);
}

void dll_doubt_slope(struct dll *dll, double error)
{
    dll->slope_variance += square(error);
}

double dll_drift(const struct dll *dll, double x)
{
    return sqrt(drift_variance(dll, greater(x - dll->line.x, 0)));
}
