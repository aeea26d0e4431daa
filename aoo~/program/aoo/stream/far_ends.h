/* What is known of a source's sinks or a sink's sources. It tells the user who comes and goes, and
 * what is wrong. For the main thread. */
#pragma once

#include "program/aoo/address_word.h"

enum { MAX_WATCHED = 256, MAX_FIGURES = 16, FIGURE_NAME_BYTES = 24 };

struct watched_end {
    struct address_word address;
    double added_at_seconds, next_warning_seconds;
    bool is_playing, is_silent;
    double dropped_blocks; /* since the last warning */

    int figure_count;
    struct named_figure {
        char name[FIGURE_NAME_BYTES];
        double value;
    } figures[MAX_FIGURES];
};

/* Begins as all zeros but for the first two fields. */
struct far_end_list {
    aoot_object *object;
    bool is_source;
    double next_request_seconds;
    int count;
    struct watched_end ends[MAX_WATCHED];
};

void far_end_list_handle(struct far_end_list *list, const aoot_event *event);

/* For each round of the control loop: asks for the figures once a second, and writes them as JSON.
 */
void far_end_list_service(struct far_end_list *list);

/* The highest of one of the figures that `stats` has, or NaN if nobody has it. */
double far_end_list_highest(const struct far_end_list *list, const char *name);

/* Whether a source plays that may be this one. Events give no host names, so any address fits one.
 */
bool far_end_list_plays(const struct far_end_list *list, const struct address_word *source);
