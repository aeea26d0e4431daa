/* Gives the members of an ensemble, its *members*, numbered seats that stay theirs by name.
 *
 * A member who crashed stays listed for a while, and may come back meanwhile as a new member. So a
 * newcomer whose name is seated waits: if the holder is heard again, the two are twins, and the
 * newcomer sits as "<name> 2"; if not, the newcomer takes the seat. Times are in seconds. */
#pragma once

#include "ensemble/name_key.h"

enum { MAX_SEATS = 64, MAX_ENSEMBLE_MEMBERS = 256, NOBODY = -1 };

struct ensemble_member {
    bool is_listed;
    double arrived_at, heard_at;
    char key[NAME_KEY_BYTES];
};

struct seat {
    int member;
    double vacated_at;
    char key[NAME_KEY_BYTES]; /* empty while it is nobody's */
};

struct seating {
    int seat_count;
    struct seat seats[MAX_SEATS];
    struct ensemble_member members[MAX_ENSEMBLE_MEMBERS];
};

void seating_init(struct seating *seating, int seat_count);

/* Returns the new member, or NOBODY if the list is full. */
int seating_arrive(struct seating *seating, const char *key, double now);
void seating_depart(struct seating *seating, int member, double now);

/* Call it about twice a second for each member who answers. */
void seating_hear(struct seating *seating, int member, double now);

/* The member's seat, or NOBODY. */
int seating_find(const struct seating *seating, int member);

/* Makes this the one seat of that name, and has whoever sits there get up. */
void seating_reserve(struct seating *seating, int seat, const char *key, double now);

/* Takes the names off all vacant seats. */
void seating_forget_absent(struct seating *seating);

/* Everyone gets up, and counts as newly arrived. */
void seating_rise(struct seating *seating, double now);

/* Seats whoever can be seated. Call it after any change, and a few times a second. A new name
 * takes an unnamed seat, or else the one that has been vacant longest. Returns how many members
 * found every seat taken. */
int seating_settle(struct seating *seating, double now);
