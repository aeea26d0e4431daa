#include "pd/pace.h"

#include <m_pd.h>
#include <math.h>

/* Times are rounded down, as [vline~] does; but one that was meant to be on a frame has passed
 * through a float, and may fall this much short. */
static const double TOLERANCE_FRAMES = 1.0 / 16;

/* Keeps a time that we name inside its frame, for an object that rounds down strictly. */
static const double MARGIN_FRAMES = 1.0 / 256;

enum { LONGEST_SPAN_TICKS = 1024 };

static double frames_since_span(const struct pace *pace)
{
    return clock_gettimesince(pace->span_end) * pace->rate_hz / 1000;
}

static double tick_frames(const struct pace *pace)
{
    return sys_getblksize() * pace->rate_hz / sys_getsr();
}

bool pace_is_running(const struct pace *pace)
{
    double span_frames = fmax(fmax(pace->span_frames, pace->block_frames), tick_frames(pace));
    return pace->rate_hz > 0 && frames_since_span(pace) <= span_frames + TOLERANCE_FRAMES;
}

void pace_prepare(struct pace *pace, double rate_hz, int block_frames)
{
    if (!pace_is_running(pace)) *pace = (struct pace){.span_end = clock_getlogicaltime()};
    pace->rate_hz = rate_hz;
    pace->block_frames = block_frames;
}

void pace_advance(struct pace *pace, int frames)
{
    double now = clock_getlogicaltime();
    pace->span_frames = frames + (now == pace->span_end ? pace->span_frames : 0);
    pace->span_end = now;
}

int pace_offset_frames(const struct pace *pace)
{
    if (!pd_getdspstate() || !pace_is_running(pace)) return 0;
    return (int)(frames_since_span(pace) + TOLERANCE_FRAMES);
}

int pace_ticks_passed(const struct pace *pace)
{
    double ticks = round(frames_since_span(pace) / tick_frames(pace));
    return ticks <= LONGEST_SPAN_TICKS ? (int)ticks : 1;
}

double pace_time_of(const struct pace *pace, int64_t frame)
{
    if (pace->rate_hz <= 0) return clock_getlogicaltime();
    double frames_ahead =
        (double)(frame + pace->span_frames) + MARGIN_FRAMES - frames_since_span(pace);
    return clock_getsystimeafter(1000 * frames_ahead / pace->rate_hz);
}
