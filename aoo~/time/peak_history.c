#include "time/peak_history.h"

#include "base/numbers.h"

#include <string.h>

/* Five minutes in all: Wi-Fi scans for other networks at intervals up to that. */
static const double SLOT_SECONDS = 4;

/* Stalls that have the same cause differ by up to about this factor. */
static const double SIMILARITY = 2.5;

/* Every peak counts while it is in the newest three slots. One incident may reach into two slots,
 * and has not recurred just for that. */
enum { RECENT_SLOTS = 3, INCIDENT_SLOTS = 2 };

/* Allows for the rounding of peaks to float. */
static const double ROUNDING_SHARE = 0.99;

void peak_history_add(struct peak_history *history, double lateness, bool is_outlier)
{
    struct peak_slot *slot = history->slots;
    slot->peak = (float)greater(slot->peak, lateness);
    if (!is_outlier) slot->counted = (float)greater(slot->counted, lateness);
}

static bool are_similar(double a, double b)
{
    return a < SIMILARITY * b && b < SIMILARITY * a;
}

bool peak_history_has_similar(const struct peak_history *history, double lateness)
{
    for (int i = 0; i < PEAK_HISTORY_SLOTS; i++)
        if (are_similar(history->slots[i].peak, lateness)) return true;
    return false;
}

static bool recurs(const struct peak_history *history, int slot)
{
    for (int i = 0; i < PEAK_HISTORY_SLOTS; i++)
        if ((i <= slot - INCIDENT_SLOTS || i >= slot + INCIDENT_SLOTS) &&
            are_similar(history->slots[i].peak, history->slots[slot].peak))
            return true;
    return false;
}

void peak_history_advance(struct peak_history *history, double seconds)
{
    history->slot_seconds += seconds;
    if (history->slot_seconds < SLOT_SECONDS) return;
    memmove(history->slots + 1, history->slots, sizeof history->slots - sizeof *history->slots);
    history->slots[0] = (struct peak_slot){0};
    history->slots[INCIDENT_SLOTS].has_recurred = recurs(history, INCIDENT_SLOTS);
    history->slot_seconds = 0;
}

double peak_history_level(const struct peak_history *history)
{
    double level = 0;
    for (int i = 0; i < RECENT_SLOTS; i++) level = greater(level, history->slots[i].counted);
    for (int i = 0; i < PEAK_HISTORY_SLOTS; i++)
        if (history->slots[i].peak > level &&
            (history->slots[i].has_recurred || recurs(history, i)))
            level = history->slots[i].peak;
    return level;
}

/* A peak below `seconds` was measured before the path grew longer, and stays. */
static float discounted(float peak, double seconds)
{
    return peak >= ROUNDING_SHARE * seconds ? (float)greater(peak - seconds, 0) : peak;
}

void peak_history_discount(struct peak_history *history, double seconds)
{
    for (struct peak_slot *slot = history->slots; slot < history->slots + INCIDENT_SLOTS; slot++)
        *slot = (struct peak_slot){.peak = discounted(slot->peak, seconds),
                                   .counted = discounted(slot->counted, seconds)};
}

void peak_history_rewind(struct peak_history *history, struct peak_slot slot, double seconds)
{
    const bool has_advanced = history->slot_seconds < seconds;
    history->slots[0] = has_advanced ? (struct peak_slot){0} : slot;
    if (has_advanced) history->slots[1] = slot;
}

void peak_history_forget_recent(struct peak_history *history)
{
    for (int i = 0; i < INCIDENT_SLOTS; i++) history->slots[i] = (struct peak_slot){0};
}
