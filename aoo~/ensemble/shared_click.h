/* A metronome that several players keep in phase, with no fixed leader. It does no I/O; the
 * ensemble's Pd object calls it on Pd's thread. Times are seconds on the caller's own clock.
 *
 * Each player sends a *beacon* with its metre and phase twice a second, over a route with a known
 * delay. A change of metre raises the revision number, and the highest revision wins. Within one
 * revision everyone follows the player with the lowest rank who is still heard. The player who made
 * the change has a rank below 1, and each follower takes a rank between 1 and 2 above that of the
 * player it follows. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* The range of a usual metronome, with room to spare. */
enum { MIN_TEMPO_BPM = 20, MAX_TEMPO_BPM = 400, MAX_BEATS = 32 };

/* Every beacon is delivered with this fixed delay, so it is the longest network delay that a player
 * may have. */
#define BEACON_DELAY_SECONDS 0.5

struct metre {
    bool is_on;
    double tempo_bpm;
    int beats;
};

/* In this order on the wire. Later versions may add figures at the end. */
enum beacon_figure {
    BEACON_REVISION,
    BEACON_RANK,
    BEACON_IS_ON,
    BEACON_TEMPO_BPM,
    BEACON_BEATS,
    BEACON_SECONDS_INTO_BAR, /* negative before the first bar */
    BEACON_FIGURES
};

struct shared_click {
    struct metre metre;
    bool has_company;
    int revision;
    float rank, leader_rank;
    double leader_heard_at, downbeat_at, clicked_at;
    uint64_t random;
};

struct beat {
    double at;
    int number; /* in its bar, from 1 */
};

double metre_bar_seconds(struct metre metre);

/* Whether tempo and beats are in range, and a bar is no longer than the latency that a sink can
 * have. */
bool metre_is_valid(struct metre metre);

void shared_click_init(struct shared_click *click, uint64_t seed);

/* The first bar begins once everyone has heard of the change. */
void shared_click_set_metre(struct shared_click *click, struct metre metre, double now);

/* Tells whether other players are present. A metre that was set or kept while alone is replaced by
 * one that others already share. */
void shared_click_set_has_peers(struct shared_click *click, bool has_company);

/* Fills in the beacon. False if it is not to be sent, because no metre is set or nobody else is
 * present. */
bool shared_click_make_beacon(const struct shared_click *click, double now,
                              double beacon[BEACON_FIGURES]);

/* Ignores a beacon that makes no sense. Returns whether the metre has changed. */
bool shared_click_hear(struct shared_click *click, const double beacon[BEACON_FIGURES],
                       double sent_at);

/* The beat after `clicked_at`, which the caller sets as it plays them. A correction of the phase
 * neither repeats a beat nor leaves one out, so this may lie a little before `now`. */
struct beat shared_click_next_beat(const struct shared_click *click, double now);
