#include "pd/dsp_timing.h"

#include <m_pd.h>
#include <math.h>

/* Times are rounded down, as [vline~] does; but one that was meant to be on a frame has passed
 * through a float, and may fall this much short. */
static const double TOLERANCE_FRAMES = 1.0 / 16;

/* Keeps a time that we name inside its frame, for an object that rounds down strictly. */
static const double MARGIN_FRAMES = 1.0 / 256;

enum { LONGEST_SPAN_TICKS = 1024 };

static double frames_since_span(const struct dsp_timing *timing)
{
    return clock_gettimesince(timing->span_end) * timing->rate_hz / 1000;
}

static double tick_frames(const struct dsp_timing *timing)
{
    return sys_getblksize() * timing->rate_hz / sys_getsr();
}

bool dsp_timing_is_running(const struct dsp_timing *timing)
{
    double span_frames = fmax(fmax(timing->span_frames, timing->block_frames), tick_frames(timing));
    return timing->rate_hz > 0 && frames_since_span(timing) <= span_frames + TOLERANCE_FRAMES;
}

void dsp_timing_prepare(struct dsp_timing *timing, double rate_hz, int block_frames)
{
    if (!dsp_timing_is_running(timing))
        *timing = (struct dsp_timing){.span_end = clock_getlogicaltime()};
    timing->rate_hz = rate_hz;
    timing->block_frames = block_frames;
}

void dsp_timing_advance(struct dsp_timing *timing, int frames)
{
    double now = clock_getlogicaltime();
    timing->span_frames = frames + (now == timing->span_end ? timing->span_frames : 0);
    timing->span_end = now;
}

int dsp_timing_offset_frames(const struct dsp_timing *timing)
{
    if (!pd_getdspstate() || !dsp_timing_is_running(timing)) return 0;
    return (int)(frames_since_span(timing) + TOLERANCE_FRAMES);
}

int dsp_timing_ticks_passed(const struct dsp_timing *timing)
{
    double ticks = round(frames_since_span(timing) / tick_frames(timing));
    return ticks <= LONGEST_SPAN_TICKS ? (int)ticks : 1;
}

double dsp_timing_time_of(const struct dsp_timing *timing, int64_t frame)
{
    if (timing->rate_hz <= 0) return clock_getlogicaltime();
    double frames_ahead =
        (double)(frame + timing->span_frames) + MARGIN_FRAMES - frames_since_span(timing);
    return clock_getsystimeafter(1000 * frames_ahead / timing->rate_hz);
}
