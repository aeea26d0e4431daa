#include "ensemble/seating.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

/* Members are heard about twice a second, so this is four answers missed in a row. */
static const double SILENCE_SECONDS = 2;

/* Room for a `+`, any int and the final zero. */
enum { SUFFIX_BYTES = 14 };

void seating_init(struct seating *seating, int seat_count)
{
    memset(seating, 0, sizeof *seating);
    seating->seat_count = seat_count;
    for (int i = 0; i < seat_count; i++) seating->seats[i].member = NOBODY;
}

int seating_arrive(struct seating *seating, const char *key, double now)
{
    for (int i = 0; i < MAX_ENSEMBLE_MEMBERS; i++) {
        struct ensemble_member *member = &seating->members[i];
        if (member->is_listed) continue;
        *member = (struct ensemble_member){.is_listed = true, .arrived_at = now, .heard_at = now};
        snprintf(member->key, sizeof member->key, "%s", key);
        return i;
    }
    return NOBODY;
}

static void vacate(struct seat *seat, double now)
{
    seat->member = NOBODY;
    seat->vacated_at = now;
}

void seating_depart(struct seating *seating, int member, double now)
{
    const int seat = seating_find(seating, member);
    if (seat != NOBODY) vacate(&seating->seats[seat], now);
    seating->members[member].is_listed = false;
}

void seating_hear(struct seating *seating, int member, double now)
{
    seating->members[member].heard_at = now;
}

int seating_find(const struct seating *seating, int member)
{
    for (int i = 0; i < seating->seat_count; i++)
        if (seating->seats[i].member == member) return i;
    return NOBODY;
}

static struct seat *seat_named(struct seating *seating, const char *key)
{
    for (int i = 0; i < seating->seat_count; i++)
        if (strcmp(seating->seats[i].key, key) == 0) return &seating->seats[i];
    return NULL;
}

void seating_reserve(struct seating *seating, int seat, const char *key, double now)
{
    struct seat *old = seat_named(seating, key), *new = &seating->seats[seat];
    if (old == new) return;
    if (old) *old = (struct seat){.member = NOBODY};
    vacate(new, now);
    snprintf(new->key, sizeof new->key, "%s", key);
}

void seating_forget_absent(struct seating *seating)
{
    for (int i = 0; i < seating->seat_count; i++)
        if (seating->seats[i].member == NOBODY) seating->seats[i].key[0] = '\0';
}

void seating_unseat_all(struct seating *seating, double now)
{
    for (int i = 0; i < seating->seat_count; i++)
        if (seating->seats[i].member != NOBODY) vacate(&seating->seats[i], now);
    for (int i = 0; i < MAX_ENSEMBLE_MEMBERS; i++)
        seating->members[i].arrived_at = seating->members[i].heard_at = now;
}

static bool is_silent(const struct ensemble_member *member, double now)
{
    return now > member->heard_at + SILENCE_SECONDS;
}

static struct seat *spare_seat(struct seating *seating)
{
    struct seat *best = NULL;
    for (int i = 0; i < seating->seat_count; i++) {
        struct seat *seat = &seating->seats[i];
        if (!seat->key[0]) return seat;
        if (seat->member == NOBODY && (!best || seat->vacated_at < best->vacated_at)) best = seat;
    }
    return best;
}

/* False if it needs a spare seat and gets none. */
static bool offer_seat(struct seating *seating, int index, bool may_take_spare, double now)
{
    const struct ensemble_member *member = &seating->members[index];
    char key[NAME_KEY_BYTES];
    memcpy(key, member->key, sizeof key);

    struct seat *seat;
    for (int suffix = 2; (seat = seat_named(seating, key)) && seat->member != NOBODY; suffix++) {
        const struct ensemble_member *holder = &seating->members[seat->member];
        if (is_silent(holder, now)) break;
        if (holder->heard_at <= member->arrived_at) return true;
        snprintf(key, sizeof key, "%.*s+%d", NAME_KEY_BYTES - SUFFIX_BYTES, member->key, suffix);
    }
    if (!seat && may_take_spare) seat = spare_seat(seating);
    if (!seat) return false;
    seat->member = index;
    memcpy(seat->key, key, sizeof key);
    return true;
}

static int offer_seats(struct seating *seating, bool may_take_spare, double now)
{
    int unseated = 0;
    for (int i = 0; i < MAX_ENSEMBLE_MEMBERS; i++) {
        const struct ensemble_member *member = &seating->members[i];
        if (member->is_listed && !is_silent(member, now) && seating_find(seating, i) == NOBODY)
            unseated += !offer_seat(seating, i, may_take_spare, now);
    }
    return unseated;
}

int seating_assign(struct seating *seating, double now)
{
    /* Members whose name has a seat go first, since a new name might otherwise take that seat. */
    return offer_seats(seating, false, now) > 0 ? offer_seats(seating, true, now) : 0;
}
