/* Remembers the worst lateness of a source's packets, for each few seconds of the last minutes. A
 * single peak counts for some seconds; one that recurs counts for as long as it is remembered. Part
 * of the automatic latency, on the network thread. */
#pragma once

#include <stdbool.h>

enum { PEAK_HISTORY_SLOTS = 75 };

/* Begins as all zeros. */
struct peak_history {
    struct peak_slot {
        float peak;
        float counted;           /* the peak without outliers */
        bool has_recurred;       /* a similar peak came before it */
    } slots[PEAK_HISTORY_SLOTS]; /* newest first */
    double slot_seconds;
};

/* An outlier counts only once it has recurred. */
void peak_history_add(struct peak_history *history, double lateness, bool is_outlier);

/* Counts audio that has arrived. */
void peak_history_advance(struct peak_history *history, double seconds);

/* Whether any remembered peak is about this high. */
bool peak_history_has_similar(const struct peak_history *history, double lateness);

/* The highest peak that counts. */
double peak_history_level(const struct peak_history *history);

/* The fastest packets now take this much longer. That delay had been measured as lateness, and is
 * taken out of the newest peaks. */
void peak_history_discount(struct peak_history *history, double seconds);

/* Forgets the last `seconds`. `slot` is the newest slot as it was before them. */
void peak_history_rewind(struct peak_history *history, struct peak_slot slot, double seconds);

/* Forgets the last seconds, which were measured wrongly. */
void peak_history_forget_recent(struct peak_history *history);
