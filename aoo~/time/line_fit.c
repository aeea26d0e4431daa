#include "time/line_fit.h"

#include "base/numbers.h"

struct line_fit line_fit_of(const struct point *points, int count)
{
    /* Relative to the first point, since the clocks may have run for years. */
    struct point mean = {0, 0};
    for (int i = 0; i < count; i++) {
        mean.x += (points[i].x - points[0].x) / count;
        mean.y += (points[i].y - points[0].y) / count;
    }
    double xx = 0, xy = 0, yy = 0;
    for (int i = 0; i < count; i++) {
        const double x = points[i].x - points[0].x - mean.x, y = points[i].y - points[0].y - mean.y;
        xx += x * x;
        xy += x * y;
        yy += y * y;
    }
    const struct line line = {points[0].x + mean.x, points[0].y + mean.y, xy / xx};
    return (struct line_fit){line, xx, greater(yy - line.slope * xy, 0), count};
}

double line_fit_step_squares(const struct point *points, int count, double slope)
{
    double sum = 0, squares = 0;
    for (int i = 0; i < count; i++) {
        const double lateness = point_lateness(points[i], points[0], slope);
        sum += lateness;
        squares += lateness * lateness;
    }
    double least = squares, before = 0;
    for (int split = 1; split < count; split++) {
        before += point_lateness(points[split - 1], points[0], slope);
        const double after = sum - before;
        least = lesser(least, squares - before * before / split - after * after / (count - split));
    }
    return least;
}
