/* The delays of the new blocks that have come since the last feedback message. For the network
 * thread. */
#pragma once

#include "base/numbers.h"

enum { LEAST_DELAY_PACKETS = 3 }; /* the fewest that show jitter */

/* Begins as all zeros. */
struct delay_window {
    double least, peak;
    double deepest_fall; /* measures jitter, which goes both ways, and not a growing queue */
    int packets;
};

static inline void delay_window_note(struct delay_window *window, double delay)
{
    if (window->packets == 0) *window = (struct delay_window){.least = delay, .peak = delay};
    window->packets = min_int(window->packets + 1, 1 << 30);
    window->least = lesser(window->least, delay);
    window->peak = greater(window->peak, delay);
    window->deepest_fall = greater(window->deepest_fall, window->peak - delay);
}

/* By how much the least delay may be too high by chance. */
static inline double delay_window_noise(const struct delay_window *window)
{
    return lesser(window->deepest_fall / max_int(window->packets - 2, 1), 1);
}
