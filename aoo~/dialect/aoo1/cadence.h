/* Where a bundle lies among those before it. Its time tag may be exact, rough, stuck or nonsense,
 * and its sequence number may wrap anywhere or begin anew for a note; so each is believed only as
 * far as the other, or the time of arrival, bears it out. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* What is known of when a bundle belongs. */
struct stamp {
    double tag; /* NAN for "immediately" */
    double arrived;
    int32_t sequence;
};

struct cadence {
    double hop_seconds; /* from one bundle to the next */
    struct stamp newest;
    double least_transit;    /* from tag to arrival, on whatever two clocks */
    uint64_t received;       /* bit n: the bundle n hops before the newest has come */
    int32_t lowest, highest; /* of the sequence numbers */
    bool has_wrapped;
    bool has_running_tags; /* the last one agreed with the arrivals */
    int exact_tags;        /* how many in a row were counted in samples */
};

struct cadence cadence_begin(double hop_seconds, struct stamp first);

/* Takes a bundle, and tells how many hops after the newest it lies. False, with nothing changed, if
 * it comes after a pause or a restart. */
bool cadence_follow(struct cadence *cadence, struct stamp stamp, int64_t *hops);

/* Whether a bundle that does not follow is a stray from the past, rather than a new beginning. */
bool cadence_is_past(const struct cadence *cadence, struct stamp stamp);

/* Whether it is of the same instant as the newest, as for another channel. */
bool cadence_is_at(const struct cadence *cadence, struct stamp stamp);

/* How long after the newest a bundle lies that does not follow. One for other channels, or in
 * another format, may yet share the count. */
double cadence_seconds_until(const struct cadence *cadence, struct stamp stamp,
                             bool may_count_alike);
