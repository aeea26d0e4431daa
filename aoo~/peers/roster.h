/* Who is present on the local network. An object may be heard from several addresses; the roster
 * shows it under one, and keeps to that for as long as it works. Times are in seconds. */
#pragma once

#include "peers/notice.h"

enum { MAX_ROSTER_ENTRIES = 1024 }; /* newcomers to a full roster are ignored */

/* Where a notice came from. For this machine that is 127.0.0.1. */
struct origin {
    struct address address;
    bool is_on_link; /* in a subnet of the interface by which it came */
};

/* Begins as all zeros. */
struct roster {
    struct roster_entry *entries;
    int count, capacity;
};

void roster_free(struct roster *roster);

void roster_hear(struct roster *roster, const struct notice *notice, const struct origin *origin,
                 double now);
void roster_hear_goodbye(struct roster *roster, uint64_t token, double now);

/* Every address has to be heard again within a few seconds. */
void roster_doubt_all(struct roster *roster, double now);

/* Reports those who are present once more. */
void roster_repeat(struct roster *roster);

struct roster_plan {
    double service_at; /* INFINITY if nothing is planned */
    double ask_from;   /* from then on, someone is about to be given up */
};

/* Lets newcomers in, and the silent move or go. Call it after any of the above. */
struct roster_plan roster_service(struct roster *roster, double now);

/* The next difference between the roster and what has been taken from it, those who went first.
 * Whoever comes and goes between two calls is never reported. False if there is none. */
bool roster_take_event(struct roster *roster, struct discovery_event *event);
