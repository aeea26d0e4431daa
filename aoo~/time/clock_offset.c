#include "time/clock_offset.h"

#include "base/numbers.h"

static const double MAX_WINDOW_SECONDS = 2;
static const int MIN_WINDOW_PINGS = 4;
static const double MIN_NOISE_SECONDS = 3e-6;
static const double CRYSTAL_WANDER = 4e-15; /* follows a machine warming by 1 ppm a minute */
static const double STEP_SECONDS = 0.5e-3;  /* more than a system clock drifts in a window */
static const double CONTRADICTION_SECONDS = 1e-3;

static void begin(struct clock_offset *offset, struct ping_times times)
{
    *offset = (struct clock_offset){
        .is_known = true, .dll.wander = CRYSTAL_WANDER, .began = times.returned};
    const double theirs = (times.received + times.answered) / 2;
    dll_start(&offset->dll, (struct line){theirs, (times.sent + times.returned) / 2, 1});
}

/* The narrowest of late; `gap` if there is none narrower. */
static double least_gap(const struct clock_offset *offset, double gap)
{
    for (int i = 0; i < min_int(offset->gap_count, CLOCK_OFFSET_GAPS); i++)
        gap = lesser(gap, offset->gaps[i]);
    return gap;
}

static void remember_gap(struct clock_offset *offset, double gap)
{
    offset->gaps[offset->gap_count++ % CLOCK_OFFSET_GAPS] = gap;
    if (offset->gap_count == 2 * CLOCK_OFFSET_GAPS) offset->gap_count = CLOCK_OFFSET_GAPS;
}

static double window_error(const struct clock_offset *offset)
{
    return (offset->window.least_back - offset->window.least_out) / 2;
}

/* The error by whichever direction takes about as long as it did without a queue. */
static double one_way_error(const struct clock_offset *offset, double usual_gap)
{
    const double out = usual_gap / 2 - offset->window.least_out;
    const double back = offset->window.least_back - usual_gap / 2;
    return fabs(out) < fabs(back) ? out : back;
}

static void end_window(struct clock_offset *offset, double their_time)
{
    const double gap = offset->window.least_out + offset->window.least_back;
    const double jitter = offset->window.sum_of_trips / offset->window.pings - gap;
    const double noise = MIN_NOISE_SECONDS + jitter / offset->window.pings;
    const double middle = (offset->window.first_time + their_time) / 2;
    const double usual_gap = least_gap(offset, gap), excess = gap - usual_gap;
    const double one_way = one_way_error(offset, usual_gap), error = window_error(offset);
    offset->window.pings = 0;

    /* A queue in one direction may stand for hours, and the other still tells the offset. */
    if (excess > STEP_SECONDS && fabs(one_way) < excess / 6) {
        dll_update(&offset->dll, middle, one_way, 2 * noise);
        return;
    }
    remember_gap(offset, gap);

    /* A queue on one side may be all of the excess, unless both ways have grown alike. An error
     * beyond that is a new route. */
    const double doubt = excess > STEP_SECONDS && fabs(error) < excess / 6 ? noise : excess / 2;
    if (fabs(error) > STEP_SECONDS + 5 * noise + excess)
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
    if (lesser(out, back) < -CONTRADICTION_SECONDS) { /* a machine has slept, and its clock too */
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
    if (is_first_window) centre_on_window(offset);
    const double window_seconds = lesser((times.returned - offset->began) / 5, MAX_WINDOW_SECONDS);
    if (offset->window.pings < MIN_WINDOW_PINGS ||
        times.answered - offset->window.first_time < window_seconds)
        return is_first_window;
    end_window(offset, times.answered);
    return true;
}
