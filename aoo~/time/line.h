/* A straight line that maps the readings of one clock to those of another, in seconds on both axes.
 * Plain arithmetic, for any thread. */
#pragma once

struct line {
    double x, y; /* a point on it */
    double slope;
};

/* An event that was due at `x` on one clock, and came at `y` on the other. */
struct point {
    double x, y;
};

/* How much later `event` came than `reference`, if the clocks run at this slope. */
static inline double point_lateness(struct point event, struct point reference, double slope)
{
    return event.y - reference.y - (event.x - reference.x) * slope;
}

static inline double line_at(struct line line, double x)
{
    return line.y + (x - line.x) * line.slope;
}

static inline struct line line_inverse(struct line line)
{
    return (struct line){line.y, line.x, 1 / line.slope};
}

/* The line that applies `first` and then `second`. */
static inline struct line line_chain(struct line first, struct line second)
{
    return (struct line){first.x, line_at(second, first.y), first.slope * second.slope};
}
