#include "time/clock_offset.h"

#include "base/numbers.h"

/* A window lasts for this part of the time since the first ping, so that the first estimates come
 * soon, up to the limit. */
static const double WINDOW_PARTS = 5, MAX_WINDOW_SECONDS = 2;

/* A window needs a few pings for the fastest of them to mean anything. */
enum { MIN_WINDOW_PINGS = 4 };

/* No window is trusted more than this, even on a path without jitter. */
static const double MIN_NOISE_SECONDS = 3e-6;

/* Lets the DLL follow a crystal whose rate changes by 1 ppm a minute as its machine warms up. */
static const double CRYSTAL_WANDER = 4e-15;

/* More than a system clock drifts in a window, so a larger change comes from the path. An error
 * counts as a step if it exceeds that by this many times the noise. */
static const double STEP_SECONDS = 0.5e-3, STEP_NOISES = 5;

/* When the round trip has grown, an error below this part of the growth is negligible. */
static const double NEGLIGIBLE_PARTS = 6;

/* If a packet seems to arrive this long before it left, even allowing for the line's own error, the
 * line begins anew. That happens when a machine has slept. */
static const double CONTRADICTION_SECONDS = 1e-3;

/* The line's error is taken to be within this many standard deviations. */
static const double ERROR_DEVIATIONS = 3;

/* An error of this size gets no margin, so that a settled line has no bias. */
static const double HARMLESS_ERROR_SECONDS = 0.5e-3;

static void begin(struct clock_offset *offset, struct ping_times times)
{
    *offset = (struct clock_offset){
        .is_known = true, .dll.wander = CRYSTAL_WANDER, .began = times.returned};
    const double theirs = (times.received + times.answered) / 2;
    dll_start(&offset->dll, (struct line){theirs, (times.sent + times.returned) / 2, 1});
}

/* The least of `gap` and the gaps of the last windows. */
static double least_gap(const struct clock_offset *offset, double gap)
{
    for (int i = 0; i < offset->gap_count; i++) gap = lesser(gap, offset->gaps[i]);
    return gap;
}

static void remember_gap(struct clock_offset *offset, double gap)
{
    offset->gaps[offset->next_gap] = gap;
    offset->next_gap = (offset->next_gap + 1) % CLOCK_OFFSET_GAPS;
    offset->gap_count = min_int(offset->gap_count + 1, CLOCK_OFFSET_GAPS);
}

static double window_error(const struct clock_offset *offset)
{
    return (offset->window.least_back - offset->window.least_out) / 2;
}

/* The line's error as one direction alone shows it: the one that takes about as long as it did
 * without a queue. */
static double one_way_error(const struct clock_offset *offset, double usual_gap)
{
    const double out = usual_gap / 2 - offset->window.least_out;
    const double back = offset->window.least_back - usual_gap / 2;
    return fabs(out) < fabs(back) ? out : back;
}

static void measure_window(struct clock_offset *offset, double their_time)
{
    offset->upper_bound = (struct point){their_time, line_at(offset->dll.line, their_time) +
                                                         offset->window.least_back};
    offset->last_gap = offset->window.least_out + offset->window.least_back;
    const double jitter = offset->window.sum_of_trips / offset->window.pings - offset->last_gap;
    offset->last_noise = MIN_NOISE_SECONDS + jitter / offset->window.pings;
}

/* The true offset lies between the bounds, however little the DLL knows. */
static double possible_error(const struct clock_offset *offset)
{
    return clamp(offset->last_gap / 2, 0, ERROR_DEVIATIONS * sqrt(offset->dll.offset_variance));
}

double clock_offset_margin(const struct clock_offset *offset)
{
    const double deviation = lesser(sqrt(offset->dll.offset_variance), offset->last_noise);
    const double to_bound =
        offset->upper_bound.y - line_at(offset->dll.line, offset->upper_bound.x);
    return greater(lesser(ERROR_DEVIATIONS * deviation, to_bound) - HARMLESS_ERROR_SECONDS, 0);
}

static void end_window(struct clock_offset *offset, double their_time)
{
    measure_window(offset, their_time);
    const double gap = offset->last_gap, noise = offset->last_noise;
    const double middle = (offset->window.first_time + their_time) / 2;
    const double usual_gap = least_gap(offset, gap), excess = gap - usual_gap;
    const double one_way = one_way_error(offset, usual_gap), error = window_error(offset);
    offset->window.pings = 0;

    /* A queue in one direction may last for hours. The other direction still shows the offset, with
     * twice the noise. */
    if (excess > STEP_SECONDS && fabs(one_way) < excess / NEGLIGIBLE_PARTS) {
        dll_update(&offset->dll, middle, one_way, 2 * noise);
        return;
    }
    remember_gap(offset, gap);

    /* All of the excess may be a queue in one direction, which would shift the middle by half of
     * it; unless both directions have grown alike. An error that no queue explains is a new
     * route. */
    const double doubt =
        excess > STEP_SECONDS && fabs(error) < excess / NEGLIGIBLE_PARTS ? noise : excess / 2;
    if (fabs(error) > STEP_SECONDS + STEP_NOISES * noise + excess)
        dll_shift(&offset->dll, middle, error);
    else
        dll_update(&offset->dll, middle, error, noise + doubt);
}

/* Until the first window ends, the line follows the best pings so far. */
static void centre_on_window(struct clock_offset *offset)
{
    const double error = window_error(offset);
    offset->dll.line.y += error;
    offset->window.least_out += error;
    offset->window.least_back -= error;
}

bool clock_offset_feed(struct clock_offset *offset, struct ping_times times)
{
    if (!offset->is_known) begin(offset, times);
    double out = line_at(offset->dll.line, times.received) - times.sent;
    double back = times.returned - line_at(offset->dll.line, times.answered);
    if (lesser(out, back) < -CONTRADICTION_SECONDS - possible_error(offset)) {
        begin(offset, times);
        out = back = (out + back) / 2;
    }

    if (offset->window.pings++ == 0) {
        offset->window.first_time = times.received;
        offset->window.least_out = offset->window.least_back = INFINITY;
        offset->window.sum_of_trips = 0;
    }
    offset->window.least_out = lesser(offset->window.least_out, out);
    offset->window.least_back = lesser(offset->window.least_back, back);
    offset->window.sum_of_trips += out + back;

    const bool is_first_window = offset->gap_count == 0;
    if (is_first_window) {
        centre_on_window(offset);
        measure_window(offset, times.answered);
    }
    const double window_seconds =
        lesser((times.returned - offset->began) / WINDOW_PARTS, MAX_WINDOW_SECONDS);
    if (offset->window.pings < MIN_WINDOW_PINGS ||
        times.answered - offset->window.first_time < window_seconds)
        return is_first_window;
    end_window(offset, times.answered);
    return true;
}
