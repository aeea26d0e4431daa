/* Gives the members of an ensemble numbered seats, and keeps each seat for its name, so that a
 * player who returns gets the same one. It does no I/O; the ensemble's Pd object calls it on Pd's
 * thread. Times are in seconds.
 *
 * A member who has crashed stays listed for a while, and may come back meanwhile as a new member.
 * So a newcomer whose name is already seated waits. If the seat's holder is heard again, they are
 * two players, and the newcomer is seated as "<name> 2". If not, the newcomer takes the seat. */
#pragma once

#include "ensemble/name_key.h"

/* More members than seats can be listed: some wait for a seat, and some have crashed. */
enum { MAX_SEATS = 64, MAX_ENSEMBLE_MEMBERS = 256 };

enum { NOBODY = -1 };

struct ensemble_member {
    bool is_listed;
    double arrived_at, heard_at;
    char key[NAME_KEY_BYTES];
};

struct seat {
    int member; /* an index, or NOBODY */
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

/* Assigns this seat to that name, and clears any other seat of that name. Whoever had this seat is
 * unseated. */
void seating_reserve(struct seating *seating, int seat, const char *key, double now);

/* Takes the names off all vacant seats. */
void seating_forget_absent(struct seating *seating);

/* Unseats all members, and treats them as newly arrived. */
void seating_unseat_all(struct seating *seating, double now);

/* Seats whoever can be seated. Call it after any change, and a few times a second. A new name
 * takes an unnamed seat, or else the one that has been vacant longest. Returns how many members
 * found every seat taken. */
int seating_assign(struct seating *seating, double now);
